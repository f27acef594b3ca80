// Cuts a text into the parts that a chat model is sent.
import type { Span } from '../core/detection/report';
import { sum } from '../core/stats/sum';
import { blankedOut, outside } from './spans';

/** Two letters of a script with no spaces count as a word. */
export function wordsIn(text: string): number {
  return text.match(/[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Thai}]{1,2}|[\p{L}\p{M}]{1,30}/gu)?.length ?? 0;
}

/** Even parts of at most about `limit` words, cut at paragraphs or sentences. Each starts and ends with a piece that has prose. */
export function partsOf(text: string, limit: number, prose: readonly Span[]): Span[] {
  const words = blankedOut(text, outside(prose, text.length));
  const cutsOf = (pattern: RegExp, { start, end }: Span): Span[] => {
    const ends = Array.from(text.slice(start, end).matchAll(pattern), (cut) => start + cut.index + cut[0].length);
    const inside = ends.filter((at) => at < end);
    return [start, ...inside].map((from, at) => ({ start: from, end: inside[at] ?? end }));
  };
  const sizeOf = ({ start, end }: Span): number => wordsIn(text.slice(start, end));
  const hasProse = ({ start, end }: Span): boolean => /\p{L}/u.test(words.slice(start, end));
  let pieces: Span[] = cutsOf(/\n\s*\n/g, { start: 0, end: text.length });
  for (const pattern of [/[.!?]\s+|[。！？\n]/g, /[^]{300}\S{0,30}\s*/gu])
    pieces = pieces.flatMap((piece) => (sizeOf(piece) > limit / 2 ? cutsOf(pattern, piece) : [piece]));
  pieces = pieces.slice(pieces.findIndex(hasProse), pieces.findLastIndex(hasProse) + 1);

  const total = sum(pieces.map(sizeOf));
  const even = total / Math.ceil(total / limit);
  const groups: Span[][] = [];
  let count = 0;
  for (const piece of pieces) {
    if (hasProse(piece)) (groups[Math.floor(Math.min(total - 1, count + sizeOf(piece) / 2) / even)] ??= []).push(piece);
    count += sizeOf(piece);
  }
  return groups.flatMap((group) => ({ start: group[0].start, end: group[group.length - 1].end }));
}
