import type { Positions } from '../evidence';
import type { Range } from './range';

/** Prior odds of a passage's edge. People paste and write whole paragraphs and sentences more often than not. */
const EDGE_ODDS = { text: 1 / 4, paragraph: 1 / 40, line: 1 / 200, sentence: 1 / 250, word: 1 / 2500 };

const LINE_BREAKS = /\r\n|[\n\r\u2028\u2029]/g;
const SENTENCE_END = /[.!?:;…。！？]/;
/** Enough to see two line breaks, however long the gap between two words is. */
const GAP_LIMIT = 256;

export function edgeOddsBefore(position: number, { starts, ends }: Positions, text: string): number {
  if (position === 0 || position === starts.length) return EDGE_ODDS.text;
  const gap = text.slice(ends[position - 1], Math.min(starts[position], ends[position - 1] + GAP_LIMIT));
  if (gap === ' ') return EDGE_ODDS.word;
  const lineBreaks = gap.match(LINE_BREAKS)?.length ?? 0;
  const endsSentence = SENTENCE_END.test(gap);
  if (lineBreaks > 1 || (lineBreaks === 1 && endsSentence)) return EDGE_ODDS.paragraph;
  if (lineBreaks === 1) return EDGE_ODDS.line;
  return endsSentence ? EDGE_ODDS.sentence : EDGE_ODDS.word;
}

/** The text offsets of a range of positions, with the punctuation that clings to its first and last words. */
export function offsetsOf({ from, to }: Range, { starts, ends }: Positions, text: string): [number, number] {
  const opening = /["'“‘«([]*$/.exec(text.slice(Math.max(ends[from - 1] ?? 0, starts[from] - 2), starts[from]));
  const closing = /^[.,!?:;…。！？"'”’»)\]]*/.exec(text.slice(ends[to - 1], ends[to - 1] + 4));
  return [starts[from] - (opening?.[0].length ?? 0), ends[to - 1] + (closing?.[0].length ?? 0)];
}
