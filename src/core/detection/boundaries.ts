import type { Offsets, Positions } from '../evidence';
import type { Range } from './range';
import type { Span } from './report';

/**
 * What parts two neighbouring positions, from the least to the greatest. A `wrap` is a line break in mid-sentence. A
 * `line` ends a sentence or an item too, and so is a paragraph's end in a text that has no blank lines.
 */
export const BREAK = { word: 0, wrap: 1, sentence: 2, line: 3, paragraph: 4, block: 5, text: 6 } as const;

const LINE_BREAKS = /\r\n|[\n\r\u2028\u2029]/g;
/** A stop with no space after it, as in "3.5" or "a.b", ends nothing, except in scripts that use no spaces. */
const SENTENCE_END = /[\p{Sentence_Terminal}:;…]\S*\s|[。｡！？；]/u;
const BULLET = /[\n\r][ \t]*[-*+•][ \t]/;
/** In a gap: a blank line beside a table's bar or a code fence, where one kind of text gives way to another. */
const BLOCK_EDGE = /(\||```)[ \t]*\r?\n\r?\n|\n\r?\n[ \t]*(\||```)/;
/** Enough to see two line breaks, however long the gap between two words is. */
const GAP_LIMIT = 256;
/** Enough to see a blank line before indented code. */
const TOKEN_GAP_LIMIT = 24;
/** Nobody wraps text this wide, so a longer line is a paragraph, however it ends. */
const WIDEST_WRAP = 160;

/** Offsets that hold for `range` and the position on each side of it. */
function offsetsAround({ from, to }: Range, positions: Positions): Offsets {
  return positions.offsetsBetween?.(from - 1, to + 1) ?? positions;
}

/** The break before each position of `range`, and then the one after the last. */
export function breaksIn({ from, to }: Range, positions: Positions, text: string): Uint8Array {
  const offsets = offsetsAround({ from, to }, positions);
  const gapBefore = gapReader(offsets, text);
  const breaks = new Uint8Array(to - from + 1);
  for (let position = from, lineStart = from; position <= to; position++) {
    const isOuter = position === 0 || position === positions.count;
    const kind = (breaks[position - from] = isOuter ? BREAK.text : breakOf(gapBefore(position)));
    if (kind === BREAK.word || kind === BREAK.sentence || position === from) continue;
    if (offsets.ends[position - 1] - offsets.starts[lineStart] > WIDEST_WRAP) {
      for (const at of [lineStart - from, position - from]) if (breaks[at] === BREAK.wrap) breaks[at] = BREAK.line;
    }
    lineStart = position;
  }
  return breaks;
}

function breakOf(gap: string): number {
  if (gap === ' ' || gap === '') return BREAK.word;
  const lineBreaks = gap.match(LINE_BREAKS)?.length ?? 0;
  if (lineBreaks > 1) return BLOCK_EDGE.test(gap) ? BREAK.block : BREAK.paragraph;
  const endsSentence = SENTENCE_END.test(gap);
  if (lineBreaks === 1) return endsSentence || BULLET.test(gap) ? BREAK.line : BREAK.wrap;
  return endsSentence ? BREAK.sentence : BREAK.word;
}

const IN_WORD = /[\p{L}\p{N}]/u;

/** Where the text goes on after a gap: on its last line, or else after its first space. */
const UP_TO_NEW_TEXT = /^(?:.*[\n\r\u2028\u2029]\s*|\S*\s+|.*)/s;

/**
 * Gives the gap before each position, asked in order. Words leave one between them. Tokens do not, so there the gap
 * is all the punctuation and space around the cut. It may span several tokens, and counts at only one of them.
 */
function gapReader({ starts, ends }: Offsets, text: string): (position: number) => string {
  let counted = 0;
  return (position) => {
    const [end, start] = [ends[position - 1], starts[position]];
    if (start > end) return text.slice(end, Math.min(start, end + GAP_LIMIT));
    let [from, to] = [start, start];
    while (from > 0 && start - from < TOKEN_GAP_LIMIT && !IN_WORD.test(text[from - 1])) from--;
    while (to < text.length && to - start < TOKEN_GAP_LIMIT && !IN_WORD.test(text[to])) to++;
    const gap = text.slice(from, to);
    if (gap === '' || gap === ' ') return gap;
    const goesOn = from + (UP_TO_NEW_TEXT.exec(gap)?.[0].length ?? 0);
    if (goesOn <= counted || goesOn >= ends[position] || text.slice(start, goesOn).trim() !== '') return '';
    counted = goesOn;
    return gap;
  };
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
  start -= before(/["'“‘«([「『（]*$/, Math.max(ends[from - 1] ?? 0, start - 2));
  return { start, end: end + after(/^[.,!?:;…。！？"'”’»)\]」』）]*/, 4) };
}
