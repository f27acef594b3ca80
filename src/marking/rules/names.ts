// Tells names from other words by their capitals. At the start of a sentence, that takes a list of words.
import { ENGLISH, type Language } from './languages';

export const WORD = /[\p{L}\p{M}]+/gu;
const CAPITAL = /\p{Lu}/u;
/** Emphasis, brackets and inline tags may stand between the end of a sentence and the next word. */
const SENTENCE_BREAK = new RegExp(
  String.raw`(?:^|(?<!\b(?:Mr|Mrs|Ms|Dr|Prof|St|\p{Lu}))[.!?:…。]['"’”»)*_]*\s|\n\s*\n|(?:^|\n)[ \t]*(?:[-*+•]|#.*\n|:::.*\n)|` +
    String.raw`\\item|</?(?:p|div|li|dd|br|h\d)\b[^<>]*>)(?:[\s*_(¿¡]|<\w[^<>]*>)*$`,
  'u',
);
/** These start a sentence before a name, and are no part of it. */
const SMALL_WORD =
  /^(?:an?|the|this|that|these|those|our|my|your|in|on|at|by|for|from|with|to|if|when|while|as|after|before|since|but|and|so|yet|then|use|see)$/;
/** German nouns have capitals too. One that follows an article, or ends as nouns do, is taken for no name. */
const GERMAN_ARTICLE =
  /\b(?:d(?:er|ie|as|e[mns])|(?:[kms]?ein|ihr|unser|jed|dies)(?:e[mnrs]?)?|[iz]u?[mr]|als)\s+(?:\p{Ll}+\s+)?$/iu;
const GERMAN_NOUN = /(?:ung|heit|keit|schaft|tion|nis|tät)(?:en|se)?$/;
const LOOK_BACK = 80;

export function startsSentence(lead: string): boolean {
  return SENTENCE_BREAK.test(lead);
}

export class Names {
  /** Words that the text only ever has with a capital, and once at least inside a sentence. */
  private readonly known = new Set<string>();

  /** Rare words that the text also has in its code, links or headings, such as "npm". */
  private readonly terms: ReadonlySet<string>;

  /** `rest` is all of the text that is not prose. */
  constructor(
    prose: string,
    rest: string,
    private readonly commonWords: ReadonlySet<string>,
  ) {
    const written = new Set(prose.match(WORD));
    for (const { index, 0: word } of prose.matchAll(WORD))
      if (!written.has(word.toLowerCase()) && !startsSentence(leadOf(prose, index))) this.known.add(word);
    this.terms = new Set(
      rest
        .toLowerCase()
        .match(WORD)
        ?.filter((word) => word.length > 2 && !this.isCommon(word)),
    );
  }

  isCommon(word: string): boolean {
    return this.commonWords.has(word.toLowerCase());
  }

  in(passage: string, language: Language): string[] {
    const isName = ({ index, 0: word }: RegExpExecArray): boolean =>
      CAPITAL.test(word)
        ? this.isName(word, leadOf(passage, index), passage.slice(index + word.length), language)
        : language === ENGLISH && this.terms.has(word);
    return [...passage.matchAll(WORD)].filter(isName).map(([word]) => word);
  }

  private isName(word: string, lead: string, tail: string, language: Language): boolean {
    if (/.\p{Lu}/u.test(word)) return true;
    if (word === 'I' && language === ENGLISH) return false;
    if (language.code === 'de') return !startsSentence(lead) && !GERMAN_ARTICLE.test(lead) && !GERMAN_NOUN.test(word);
    if (!startsSentence(lead) || this.known.has(word)) return true;
    if (language !== ENGLISH || SMALL_WORD.test(word.toLowerCase())) return false;
    const stem = /^['’]t\b/.test(tail) ? word.slice(0, -1) : word;
    return !(this.isCommon(word) || this.isCommon(stem)) || /^ \p{Lu}\p{Ll}/u.test(tail);
  }
}

/** Enough of what stands before an offset to tell how a sentence or a phrase goes on. */
export function leadOf(text: string, at: number): string {
  return text.slice(Math.max(0, at - LOOK_BACK), at);
}
