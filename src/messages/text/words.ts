import type { TextRange } from './edits';

/** Letters with only the punctuation of a sentence. That leaves out URLs, paths, numbers, emoji and markup. */
const PLAIN_WORD =
  /^[("'“‘„«¿¡]{0,3}\p{L}(?:[-'’\u200c\u200d]?[\p{L}\p{M}]){1,60}[.,;!?)"'”’“»…،؛؟۔।॥。！？，」』]{0,4}$/u;

const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}]/u;
const CLAUSE = /[^。，、！？；]+[。，、！？；]?/g;
const TECHNICAL = /[/\\@#=_<>{}[\]|~^$&*`]|\.\p{L}/u;
const URL_START = /:\/\/|www\./i;

/** Matches the character before a place where a line could break, and nothing is shaped together. */
const UNSPACED_PLACE = new RegExp(
  [
    // Small kana and marks of repetition must stay with the character before them.
    String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}](?=\p{sc=Han})(?=\p{Lo})`,
    String.raw`[\p{sc=Hiragana}\p{sc=Katakana}](?=[ぁ-ゔァ-ヴ])(?![ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮ])`,
    // In Thai and Lao, these vowels always begin a syllable.
    String.raw`[ก-ฺๅ-๎ກ-ຽໆ-ໍ](?=[เ-ไເ-ໄ])`,
    String.raw`[។၊။་](?=\p{L})`,
  ].join('|'),
  'gu',
);

/** The offsets in a stretch of prose at which invisible characters change neither a word nor how it is drawn. */
export function* wordPlaces(text: string, { start, end }: TextRange): Generator<number> {
  for (const { index, 0: chunk } of text.slice(start, end).matchAll(/\S+/g)) {
    const [first, last] = [start + index, start + index + chunk.length];
    if (UNSPACED.test(chunk)) yield* unspacedPlaces(chunk, first);
    if (PLAIN_WORD.test(chunk) && (last === text.length || /[ \t\r\n]/.test(text[last]))) yield last;
  }
}

function* unspacedPlaces(chunk: string, offset: number): Generator<number> {
  for (const { index, 0: clause } of chunk.matchAll(CLAUSE)) {
    // Only a space surely ends a URL.
    if (URL_START.test(clause)) return;
    if (TECHNICAL.test(clause)) continue;
    for (const place of clause.matchAll(UNSPACED_PLACE)) yield offset + index + place.index + place[0].length;
  }
}
