// The record's part in a check.
import { coveredBy, type Span } from '../core/detection/report';
import type { Match, RecordFindings } from '../core/export/matches';
import type { MappedText } from '../core/text/mapped-text';
import type { RecordKey } from './fingerprints';
import { findReworded } from './reworded';
import { findSameWords, type Found } from './same-words';
import { type Embed, type EmbedderSpec, modelFor } from './embedder';
import { withSegments } from './store';

export interface RecordSearch {
  readonly store: string;
  readonly keys: readonly RecordKey[];
  /** With it, rewordings are looked for too. */
  readonly embedder?: EmbedderSpec;
  /** Changes with the record, for those who keep results. */
  readonly revision?: number;
}

export interface SearchedText {
  readonly text: string;
  readonly readable: MappedText;
  /** Only what lies in these counts. All of the text is still read, since a run may start before them. */
  readonly bounds?: readonly Span[];
}

/** A text that is mostly the same word for word is not called reworded as well. */
const MOSTLY = 0.8;

export async function findMatches(
  { text, readable, bounds = [{ start: 0, end: text.length }] }: SearchedText,
  search: RecordSearch,
  embed?: Embed,
): Promise<RecordFindings> {
  const inSource = (found: Found): Found => ({ ...found, ...readable.toSource(found) });
  // A tool may have written the markup too, or only the words that were later put into it.
  const same = withSegments(search.store, (segments) => {
    const inText = findSameWords(text, segments, search.keys);
    if (readable.text === text) return inText;
    return withoutOverlaps([...inText, ...findSameWords(readable.text, segments, search.keys).map(inSource)]);
  });
  const model = modelFor(search.embedder, embed);
  const reworded = (model ? await findReworded(readable.text, search, model) : [])
    .map(inSource)
    .filter((found) => coveredBy(within(same, [found])) < MOSTLY * (found.end - found.start));
  const toMatches = (all: readonly Found[], kind: Match['kind']): Match[] =>
    within(all, bounds).map(({ start, end, entry }) => {
      return { start, end, label: entry.label, date: new Date(entry.time).toISOString(), kind };
    });
  const exact = toMatches(same, 'same');
  return {
    matches: [...exact, ...toMatches(reworded, 'reworded')].sort((a, b) => a.start - b.start),
    recordedLines: countLines(text, bounds, exact),
  };
}

function withoutOverlaps(all: Found[]): Found[] {
  const kept: Found[] = [];
  for (const found of all.sort((a, b) => a.start - b.start)) {
    const last = kept.at(-1);
    if (!last || last.end <= found.start) kept.push(found);
    else if (last.entry.id === found.entry.id) kept[kept.length - 1] = { ...last, end: Math.max(last.end, found.end) };
    else if (found.end > last.end) kept.push({ ...found, start: last.end });
  }
  return kept;
}

/** Both lists are in order. */
function within<T extends Span>(spans: readonly T[], bounds: readonly Span[]): T[] {
  const pieces: T[] = [];
  let first = 0;
  for (const span of spans) {
    while (first < bounds.length && bounds[first].end <= span.start) first++;
    for (let at = first; at < bounds.length && bounds[at].start < span.end; at++)
      pieces.push({ ...span, start: Math.max(span.start, bounds[at].start), end: Math.min(span.end, bounds[at].end) });
  }
  return pieces;
}

/** Empty lines are left out. A line is a tool's if over half of it is. */
function countLines(text: string, bounds: readonly Span[], matches: readonly Match[]): RecordFindings['recordedLines'] {
  const byLabel = new Map<string, number>();
  let [checked, first] = [0, 0];
  for (const bound of bounds) {
    for (const { index, 0: line } of text.slice(bound.start, bound.end).matchAll(/\S[^\r\n]*/g)) {
      const start = bound.start + index;
      checked++;
      while (first < matches.length && matches[first].end <= start) first++;
      if (first === matches.length || matches[first].start >= start + line.length) continue;
      const [end, shares] = [start + line.trimEnd().length, new Map<string, number>()];
      for (let at = first; at < matches.length && matches[at].start < end; at++) {
        const { label, start: from, end: to } = matches[at];
        shares.set(label, (shares.get(label) ?? 0) + Math.min(to, end) - Math.max(from, start));
      }
      for (const [label, share] of shares)
        if (2 * share > end - start) byLabel.set(label, (byLabel.get(label) ?? 0) + 1);
    }
  }
  return {
    checked,
    byLabel: [...byLabel].map(([label, lines]) => ({ label, lines })).sort((a, b) => b.lines - a.lines),
  };
}
