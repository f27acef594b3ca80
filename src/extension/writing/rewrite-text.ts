// What Rewrite takes from a document, and how it judges the model's reply.
import type { Span } from '../../core/detection/report';
import { wordsOf } from '../../marking/preamble';

const ENDS_PARAGRAPH = /^\s*(#{1,6}\s.*|```.*|~~~.*)?$/;
const LIST_MARKER = /^\s*([-*+]|\d+[.)])\s+/;

/** The paragraph or list item at `offset`, with no marker and no outer space. Empty on a blank line or a heading. */
export function paragraphAt(text: string, offset: number): Span {
  const lineAt = (at: number): Span & { text: string } => {
    const start = at === 0 ? 0 : text.lastIndexOf('\n', at - 1) + 1;
    const end = text.includes('\n', at) ? text.indexOf('\n', at) : text.length;
    return { start, end, text: text.slice(start, end).trimEnd() };
  };
  let [first, last] = [lineAt(offset), lineAt(offset)];
  if (ENDS_PARAGRAPH.test(first.text)) return { start: offset, end: offset };
  while (first.start > 0 && !LIST_MARKER.test(first.text) && !ENDS_PARAGRAPH.test(lineAt(first.start - 1).text))
    first = lineAt(first.start - 1);
  while (last.end < text.length) {
    const next = lineAt(last.end + 1);
    if (ENDS_PARAGRAPH.test(next.text) || LIST_MARKER.test(next.text)) break;
    last = next;
  }
  const lead = LIST_MARKER.exec(first.text)?.[0].length ?? first.text.search(/\S/);
  return { start: first.start + lead, end: last.start + last.text.length };
}

/** A faithful rewrite keeps far more of the names and terms than this, and an unrelated text fewer. */
const MIN_SHARED = 0.25;
const MAX_LENGTH_RATIO = 2;

/** Why the rewrite may not say what the original does. It compares words, so it cannot see every change of meaning. */
export function strayWarning(original: string, rewritten: string): string | undefined {
  const [before, after] = [termsOf(original), termsOf(rewritten)];
  const shared = [...before].filter((term) => after.has(term)).length;
  if (shared < MIN_SHARED * Math.max(before.size, after.size)) return 'It has few words in common with the original.';
  const ratio = rewritten.length / original.length;
  if (ratio > MAX_LENGTH_RATIO) return 'It is much longer than the original.';
  if (ratio < 1 / MAX_LENGTH_RATIO) return 'It is much shorter than the original.';
  const numbersOf = (text: string): string => [...new Set(text.match(/\d+(?:[.,]\d+)*/g))].sort().join(' ');
  return numbersOf(original) === numbersOf(rewritten) ? undefined : 'Its numbers are not those of the original.';
}

/** The starts of the longer words, which carry the subject whatever their endings. */
function termsOf(text: string): Set<string> {
  const isLong = (word: string): boolean => Buffer.byteLength(word) >= 4;
  return new Set(wordsOf(text).flatMap((word) => (isLong(word) ? [word.slice(0, 4)] : [])));
}
