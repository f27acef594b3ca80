// Finds the runs of a text that were recorded word for word.
import type { Span } from '../core/detection/report';
import { readWholeWords, type WholeWords } from '../core/text/whole-words';
import type { Entry } from './contents';
import { type Fingerprints, fingerprintsOf, GRAM_WORDS, type RecordKey, WINDOW } from './fingerprints';
import type { Segment } from './segment';
import { isDropped, keyFor } from './store';

export interface Found extends Span {
  readonly entry: Entry;
}

/** Counts in words. */
type Run = Found;

/** Boilerplate may have been recorded thousands of times. The oldest of them are tried. */
const MAX_PLACES = 32;
/** Where this many runs go on already, no more are looked for. Else a text that repeats itself would take for ever. */
const MAX_OPEN_RUNS = 8;
/** Tables, lists of digits and the like are the same whoever writes them. */
const LEAST_DISTINCT_WORDS = { short: 8, long: 4 };
const LONG_RUN_WORDS = 20;
/** A corrected word does not cut a match in two. */
const MAX_BRIDGED_WORDS = 2;

/** In order, and with no overlap: words that several entries hold belong to the oldest. */
export function findSameWords(text: string, segments: readonly Segment[], keys: readonly RecordKey[]): Found[] {
  const words = readWholeWords(text);
  const byKey = new Map<RecordKey, Fingerprints>();
  const runs = segments.flatMap((segment) => {
    const key = keyFor(segment, keys);
    if (!byKey.has(key)) byKey.set(key, fingerprintsOf(words.hashes, key));
    return runsIn(segment, byKey.get(key) as Fingerprints, (entry) => !isDropped(segments, entry));
  });
  const telling = runs.filter((run) => isTelling(run, words, text));
  const pieces = piecesOf(
    telling.map((run) => withoutStrays(run, words, text)),
    words,
    text,
  );
  return pieces.map(({ start, end, entry }) => ({ ...widened(start, end, words, text), entry }));
}

function runsIn(segment: Segment, { anchors, checks }: Fingerprints, isKept: (entry: Entry) => boolean): Run[] {
  const runs: Run[] = [];
  let open: { shift: number; to: number }[] = [];
  for (let at = 0; at < anchors.length; at += 2) {
    const gram = anchors[at];
    if (open.length > 0) open = open.filter(({ to }) => to > gram);
    if (open.length >= MAX_OPEN_RUNS) continue;
    for (const place of segment.placesOf(anchors[at + 1], MAX_PLACES)) {
      const shift = place - gram;
      if (open.some((run) => run.shift === shift)) continue;
      let [from, to] = [gram, gram];
      while (to < checks.length && segment.checkAt(to + shift) === checks[to]) to++;
      if (to === gram) continue;
      while (from > 0 && segment.checkAt(from - 1 + shift) === checks[from - 1]) from--;
      if (to - from < WINDOW) continue;
      const entry = segment.entry(segment.indexOf('gram', place));
      open.push({ shift, to });
      if (isKept(entry)) runs.push({ start: from, end: to + GRAM_WORDS - 1, entry });
    }
  }
  return runs;
}

function isTelling({ start, end }: Run, { hashes, starts, ends }: WholeWords, text: string): boolean {
  const [distinct, least] = [new Set<number>(), LEAST_DISTINCT_WORDS[end - start < LONG_RUN_WORDS ? 'short' : 'long']];
  for (let word = start; word < end && distinct.size < least; word++)
    if (!/^\d/.test(text.slice(starts[word], ends[word]))) distinct.add(hashes[word]);
  return distinct.size >= least;
}

/** Lines often start or end with the same word, such as `def`, by chance. One such word does not claim a line. */
function withoutStrays({ start, end, entry }: Run, { starts, ends }: WholeWords, text: string): Run {
  const opensLine = (word: number): boolean =>
    word === 0 || word === starts.length || /[\r\n]/.test(text.slice(ends[word - 1], starts[word]));
  const [isFirstStray, isLastStray] = [
    !opensLine(start) && opensLine(start + 1),
    opensLine(end - 1) && !opensLine(end),
  ];
  return { start: start + Number(isFirstStray), end: end - Number(isLastStray), entry };
}

function piecesOf(runs: Run[], { starts, ends }: WholeWords, text: string): Run[] {
  if (runs.length === 0) return [];
  const owners = new Int32Array(starts.length).fill(-1);
  runs.sort((a, b) => b.entry.time - a.entry.time || b.entry.id.localeCompare(a.entry.id));
  runs.forEach(({ start, end }, index) => owners.fill(index, start, end));
  const pieces: Run[] = [];
  for (let start = 0, end = 1; start < owners.length; start = end++) {
    if (owners[start] < 0) continue;
    while (owners[end] === owners[start]) end++;
    const [{ entry }, last] = [runs[owners[start]], pieces.at(-1)];
    const isBridged =
      last?.entry.id === entry.id &&
      start - last.end <= MAX_BRIDGED_WORDS &&
      // A line of its own between the two may be a person's.
      (start === last.end || !/[\r\n][^]*[\p{L}\p{N}][^]*[\r\n]/u.test(text.slice(ends[last.end - 1], starts[start])));
    if (isBridged) pieces[pieces.length - 1] = { ...last, end };
    else pieces.push({ start, end, entry });
  }
  return pieces;
}

/** Punctuation at the edges is taken in up to this length. */
const MAX_EDGE = 400;

/** From words to characters, with the punctuation at its edges and the brackets that close its own. */
function widened(first: number, afterLast: number, { starts, ends }: WholeWords, text: string): Span {
  const [from, to] = [starts[first], ends[afterLast - 1]];
  const before = text.slice(Math.max(ends[first - 1] ?? 0, from - MAX_EDGE), from);
  const opensLine = first === 0 || /[\r\n]/.test(before);
  const lead = opensLine
    ? before
        .split(/[\r\n]/)
        .at(-1)
        ?.trimStart()
    : /(?<=\s)\S*$/.exec(before)?.[0];
  const start = from - (lead?.length ?? 0);
  const after = text.slice(to, Math.min(starts[afterLast] ?? text.length, to + MAX_EDGE));
  const [restOfLine, ...lines] = after.split(/(?=[\r\n])/);
  const endsLine = afterLast === starts.length || /[\r\n]/.test(after);
  let end = to + (endsLine ? restOfLine.trimEnd() : (/^\S*(?=\s)/.exec(after)?.[0] ?? '')).length;
  let [depth, reached] = [openBrackets(text.slice(start, end), 0), to + restOfLine.length];
  // The last of the lines is the start of the next word's.
  for (const line of afterLast === starts.length ? lines : lines.slice(0, -1)) {
    if (depth === 0 || !/^[\s)\]};,]*$/.test(line)) break;
    depth = openBrackets(line, depth);
    if (line.trim()) end = reached + line.trimEnd().length;
    reached += line.length;
  }
  return { start, end };
}

function openBrackets(text: string, depth: number): number {
  for (const [bracket] of text.matchAll(/[()[\]{}]/g)) depth = Math.max(0, depth + ('([{'.includes(bracket) ? 1 : -1));
  return depth;
}
