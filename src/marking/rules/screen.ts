// Holds every wording to rules that need no model, whoever offered it.
import type { Span } from '../../core/detection/report';
import { type Change, type Choice, coreOf } from '../choices';
import { fixedSpans } from '../prose/fixed';
import { blankedOut, holderOf, matchesOf, outside } from '../spans';
import { changedFact, type Fact } from './facts';
import { fitWording } from './fit';
import { ENGLISH, languageOf } from './languages';
import { Names } from './names';

/** Why a wording was struck out. */
export type Strike = Fact | 'not prose' | 'does not fit';

export interface Screened {
  /** Any of their wordings may be used beside any that it does not overlap. */
  readonly choices: readonly Choice[];
  /** One for each wording that was struck out. */
  readonly strikes: readonly Strike[];
}

/** All but letters, digits, spaces, and the punctuation that may come and go inside a sentence. */
const SIGNS =
  /(?![,;:](?:\s|$)|(?<=[\p{L}\p{N}])(?:-(?=[\p{L}\p{N}])|['’](?=\p{L})|(?<=s)['’](?!\p{L})))[^\p{L}\p{M}\p{N} \t\r\n—、，；：]/gu;
const STUTTER = /(?<![\p{L}\p{N}])(\p{L}+)\s+\1(?![\p{L}\p{N}])|[,;:]\s*[,;:.]/giu;
/** Such a line would be a list's item, or a statement in MDX. */
const OPENS_BLOCK = /(?:^|\n)[ \t]*(?:\d+[.)]\s|[a-z][.)]\s|import\s|export\s|[,;:—])/g;
const CONTEXT = 60;

/** `prose` is what `findProse` gives for the text. */
export async function screenChoices(
  text: string,
  choices: readonly Choice[],
  prose: readonly Span[],
): Promise<Screened> {
  if (choices.length === 0) return { choices, strikes: [] };
  const words = blankedOut(text, outside(prose, text.length));
  const names = new Names(words, blankedOut(text, prose), (await import('./common-words')).COMMON_WORDS);
  const usual = languageOf(words);
  const paragraphs = outside(matchesOf(/\n\s*\n/g, text), text.length).map((span) => ({
    ...span,
    language: languageOf(words.slice(span.start, span.end), usual),
  }));

  const judge = (choice: Choice, given: string): Change | Strike => {
    const paragraph = holderOf(paragraphs, choice);
    if (!paragraph) return 'not prose';
    const { language } = paragraph;
    const isName = (word: string): boolean => word === 'I' || names.in(word, language).length > 0;
    const change = fitWording(choice, given, { text, isEnglish: language === ENGLISH, isName });
    if (!change) return 'does not fit';
    const core = coreOf(change, text);
    if (!holderOf(prose, core)) return 'not prose';
    const original = text.slice(change.start, change.end);
    const lead = text.slice(Math.max(0, change.start - CONTEXT), change.start);
    const tail = text.slice(change.end, change.end + CONTEXT);
    const fact = changedFact(original, change.text, { lead, tail, language, names });
    return fact ?? (keepsForm(original, change.text, lead, tail) ? change : 'does not fit');
  };

  const strikes: Strike[] = [];
  const bySpan = new Map<string, Span & { others: Set<string> }>();
  for (const choice of choices) {
    for (const given of choice.others) {
      const judged = judge(choice, given);
      if (typeof judged === 'string') strikes.push(judged);
      else if (judged.text !== text.slice(judged.start, judged.end)) {
        const { start, end } = judged;
        const found = bySpan.get(`${start} ${end}`) ?? { start, end, others: new Set() };
        bySpan.set(`${start} ${end}`, found);
        found.others.add(judged.text);
      }
    }
  }
  const kept = [...bySpan.values()].map(({ others, ...span }) => ({ ...span, others: [...others] }));
  return { choices: kept.sort((a, b) => a.start - b.start), strikes };
}

/** Whether the wording leaves the markup around it as it is, and adds none. */
function keepsForm(original: string, other: string, lead: string, tail: string): boolean {
  if (other.length > 3 * original.length + 40) return false;
  const formOf = (wording: string): string => {
    const passage = lead + wording + tail;
    // Whether a star or a line opens or closes emphasis depends on what stands beside it.
    const flanks = passage.match(/.?[*_~]+.?/gu)?.map((run) => run.replace(/[\p{L}\p{N}]/gu, 'a'));
    const fixed = fixedSpans(` ${/\S*$/.exec(lead)?.[0]}${wording}${/^\S*/.exec(tail)?.[0]}`).length;
    const counts = [STUTTER, OPENS_BLOCK].map((pattern) => passage.match(pattern)?.length);
    return JSON.stringify([passage.match(SIGNS), flanks, fixed, counts]);
  };
  return formOf(original) === formOf(other);
}
