// What a tool added to a text. Where that is in doubt it is left out, since a person's words must not be credited to it.
import { readWholeWords, type WholeWords } from '../core/text/whole-words';

/** This many words in a row are a copy of what stood anywhere in the text. */
const COPIED_WORDS = 8;
/** And this many are what is left of a line that was wrapped anew or edited. */
const KEPT_WORDS = 3;

/** A line with words in it: where they start and end, and a hash of them all. */
interface Line {
  readonly from: number;
  readonly to: number;
  readonly hash: number;
}

/** The stretches of `after` that neither stood in any of `earlier`, in whatever layout, nor are quoted from `shown`. */
export function addedText(earlier: readonly string[], after: string, shown: string = ''): string[] {
  if (!shown && !earlier.some(Boolean)) return [after];
  const words = readWholeWords(after);
  const lines = linesOf(after, words);
  const isOld = new Uint8Array(words.hashes.length);
  for (const before of earlier) {
    const oldWords = readWholeWords(before);
    const oldLines = linesOf(before, oldWords);
    for (const { from, to } of keptLines(oldLines, lines)) isOld.fill(1, from, to);
    const isGone = new Uint8Array(oldWords.hashes.length).fill(1);
    for (const { from, to } of keptLines(lines, oldLines, true)) isGone.fill(0, from, to);
    markPhrases(words, isOld, COPIED_WORDS, oldWords, () => true);
    markPhrases(words, isOld, KEPT_WORDS, oldWords, (first) => isGone.subarray(first, first + KEPT_WORDS).includes(1));
  }
  markPhrases(words, isOld, COPIED_WORDS, readWholeWords(shown), () => true);

  const stretches: string[] = [];
  for (let first = isOld.indexOf(0), next; first >= 0; first = next < 0 ? -1 : isOld.indexOf(0, next)) {
    next = isOld.indexOf(1, first);
    stretches.push(after.slice(words.starts[first], next < 0 ? undefined : words.starts[next]));
  }
  return stretches;
}

function linesOf(text: string, { hashes, starts }: WholeWords): Line[] {
  const lines: Line[] = [];
  const lineEnd = /[\r\n]|$/g;
  for (let from = 0, to = 0; from < hashes.length; from = to) {
    lineEnd.lastIndex = starts[from];
    const end = lineEnd.exec(text)?.index ?? text.length;
    while (starts[to] < end) to++;
    lines.push({ from, to, hash: phraseAt(hashes, from, to - from) });
  }
  return lines;
}

/**
 * The `lines` that are among the `others`. A line such as `else:` may stand there once and here twice, and its
 * neighbours then tell which is which. If they do not, all count, or with `onlySure` none.
 */
function keptLines(others: readonly Line[], lines: readonly Line[], onlySure: boolean = false): Line[] {
  const pairAt = (all: readonly Line[], at: number): number => mix(all[at - 1]?.hash ?? 0, all[at]?.hash ?? 0);
  const pairs = new Set([...others.keys(), others.length].map((at) => pairAt(others, at)));
  const hasOldNeighbour = lines.map((_, at) => pairs.has(pairAt(lines, at)) || pairs.has(pairAt(lines, at + 1)));
  const [there, here] = [countsOf(others), countsOf(lines)];
  const placed = countsOf(lines.filter((_, at) => hasOldNeighbour[at]));
  return lines.filter(({ hash }, at) => {
    const count = there.get(hash) ?? 0;
    if (onlySure) return (here.get(hash) ?? 0) <= count;
    return count > 0 && (hasOldNeighbour[at] || (placed.get(hash) ?? 0) < count);
  });
}

function countsOf(lines: readonly Line[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { hash } of lines) counts.set(hash, (counts.get(hash) ?? 0) + 1);
  return counts;
}

function markPhrases(
  { hashes }: WholeWords,
  isOld: Uint8Array,
  length: number,
  { hashes: old }: WholeWords,
  counts: (first: number) => boolean,
): void {
  // Few phrases are still in question, so it is they that are looked for in the old text.
  const wanted = new Map<number, number[]>();
  for (let first = 0, lastNew = -1; first + length <= hashes.length; first++) {
    for (let at = first === 0 ? 0 : first + length - 1; at < first + length; at++) if (!isOld[at]) lastNew = at;
    if (lastNew < first) continue;
    const phrase = phraseAt(hashes, first, length);
    if (!wanted.get(phrase)?.push(first)) wanted.set(phrase, [first]);
  }
  for (let first = 0; wanted.size > 0 && first + length <= old.length; first++) {
    const phrase = phraseAt(old, first, length);
    if (!wanted.has(phrase) || !counts(first)) continue;
    for (const at of wanted.get(phrase) ?? []) isOld.fill(1, at, at + length);
    wanted.delete(phrase);
  }
}

function phraseAt(hashes: Int32Array, first: number, length: number): number {
  let phrase = length;
  for (let at = first; at < first + length; at++) phrase = mix(phrase, hashes[at]);
  return phrase;
}

function mix(first: number, second: number): number {
  return (Math.imul(first ^ (first >>> 15), 0x9e3779b1) + second) | 0;
}
