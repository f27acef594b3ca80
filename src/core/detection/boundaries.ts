import type { Offsets, Positions } from '../evidence';
import type { Range } from './range';
import type { Span } from './report';

/** Prior odds of a passage's edge. People paste and write whole paragraphs and sentences more often than not. */
const EDGE_ODDS = { text: 1 / 4, block: 1 / 8, paragraph: 1 / 40, line: 1 / 200, sentence: 1 / 250, word: 1 / 2500 };

const LINE_BREAKS = /\r\n|[\n\r\u2028\u2029]/g;
const SENTENCE_END = /[.!?:;…。！？]/;
/** In a gap: a blank line beside a table's bar or a code fence, where one kind of text gives way to another. */
const BLOCK_EDGE = /(\||```)[ \t]*\r?\n\r?\n|\n\r?\n[ \t]*(\||```)/;
/** Enough to see two line breaks, however long the gap between two words is. */
const GAP_LIMIT = 256;

/** Offsets that hold for `range` and the position on each side of it. */
export function offsetsAround({ from, to }: Range, positions: Positions): Offsets {
  return positions.offsetsBetween?.(from - 1, to + 1) ?? positions;
}

export function edgeOddsBefore(position: number, { starts, ends }: Offsets, text: string): number {
  if (position === 0 || position === starts.length) return EDGE_ODDS.text;
  const gap = gapBetween(ends[position - 1], starts[position], text);
  if (gap === ' ') return EDGE_ODDS.word;
  const lineBreaks = gap.match(LINE_BREAKS)?.length ?? 0;
  const endsSentence = SENTENCE_END.test(gap);
  if (lineBreaks > 1 && BLOCK_EDGE.test(gap)) return EDGE_ODDS.block;
  if (lineBreaks > 1 || (lineBreaks === 1 && endsSentence)) return EDGE_ODDS.paragraph;
  if (lineBreaks === 1) return EDGE_ODDS.line;
  return endsSentence ? EDGE_ODDS.sentence : EDGE_ODDS.word;
}

export function startsParagraph(edgeOdds: number): boolean {
  return edgeOdds >= EDGE_ODDS.paragraph;
}

const IN_WORD = /[\p{L}\p{N}]/u;

/** Words leave a gap between them. Tokens do not, so there the gap is the punctuation and space around the cut. */
function gapBetween(end: number, start: number, text: string): string {
  if (start > end) return text.slice(end, Math.min(start, end + GAP_LIMIT));
  let [from, to] = [start, start];
  while (from > 0 && start - from < 8 && !IN_WORD.test(text[from - 1])) from--;
  while (to - start < 8 && /\s/.test(text.charAt(to))) to++;
  return text.slice(from, to);
}

/** Scripts that put spaces between words. A token may be a part of such a word. */
const WORD_PART = '[\\p{sc=Latin}\\p{sc=Greek}\\p{sc=Cyrillic}\\p{M}]{0,20}';
const [WORD_START, WORD_END] = [new RegExp(`${WORD_PART}$`, 'u'), new RegExp(`^${WORD_PART}`, 'u')];

/** The text offsets of a range of positions: whole words with the punctuation that clings to them, and no outer space. */
export function offsetsOf({ from, to }: Range, positions: Positions, text: string): Span {
  const { starts, ends } = offsetsAround({ from, to }, positions);
  let [start, end] = [starts[from], ends[to - 1]];
  while (start < end - 1 && /\s/.test(text[start])) start++;
  while (start < end - 1 && /\s/.test(text[end - 1])) end--;
  const before = (pattern: RegExp, limit: number): number =>
    pattern.exec(text.slice(Math.max(0, limit), start))?.[0].length ?? 0;
  const after = (pattern: RegExp, length: number): number =>
    pattern.exec(text.slice(end, end + length))?.[0].length ?? 0;
  if (IN_WORD.test(text[start])) start -= before(WORD_START, start - 20);
  if (IN_WORD.test(text[end - 1])) end += after(WORD_END, 20);
  start -= before(/["'“‘«([]*$/, Math.max(ends[from - 1] ?? 0, start - 2));
  return { start, end: end + after(/^[.,!?:;…。！？"'”’»)\]]*/, 4) };
}
