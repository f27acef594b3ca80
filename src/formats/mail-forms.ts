// A mail often holds one text twice, plain and as HTML. A mark may be in both forms, or in only one.
import { type MappedText, TextBuilder } from '../core/text/mapped-text';

/** With the invisible characters of a hidden message. In scripts without spaces, each letter is a word. */
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|(?:[^\P{L}\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|[\p{N}\p{M}\p{Cf}]){1,1000}/gu;
const PHRASE_WORDS = 4;
/** So many words stay on each side of a new one, since a word is scored with those before it. */
const CONTEXT_WORDS = 12;

/** The forms of one text. */
export class Forms {
  private readonly phrases = new Set<string>();

  /** Gives what this form says and the earlier ones did not. */
  add(form: MappedText): MappedText {
    const words = [...form.text.matchAll(WORD)];
    const phrases = words
      .slice(0, Math.max(1, words.length - PHRASE_WORDS + 1))
      .map((_, at) => words.slice(at, at + PHRASE_WORDS).join(' '));
    const isKnown = new Uint8Array(words.length);
    for (const [at, phrase] of phrases.entries()) if (this.phrases.has(phrase)) isKnown.fill(1, at, at + PHRASE_WORDS);
    for (const phrase of phrases) this.phrases.add(phrase);
    if (!isKnown.includes(1)) return form;

    const builder = new TextBuilder(form.text);
    const startOf = (word: number): number => (word <= 0 ? 0 : (words.at(word)?.index ?? form.text.length));
    for (let at = isKnown.indexOf(0), copied = 0; at >= 0; at = isKnown.indexOf(0, at + 1)) {
      const from = Math.max(copied, startOf(at - CONTEXT_WORDS));
      if (from > copied) builder.gap('\n\n');
      builder.copy(from, (copied = startOf(at + CONTEXT_WORDS + 1)));
    }
    return form.readOn(builder.finish());
  }
}
