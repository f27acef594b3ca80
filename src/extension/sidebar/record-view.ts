// What the sidebar says of a document's matches with the record.
import { plural } from '../../core/detection/wording';
import { dayOf, describeShares, NO_MATCH, ONLY_A_LEAD, UNMATCHED } from '../../core/export/matches';
import { inertLine } from '../../core/text/escapes';
import { excerptOf } from '../../core/text/lines';
import type { ShownReport } from '../../worker/protocol';
import { action, type NotedListing } from './protocol';
import type { ShownDocument } from './report-view';

const MAX_ROWS = 200;

export function recordView({ matches, recordedLines }: ShownReport, document: ShownDocument): NotedListing | undefined {
  if (!matches || !recordedLines) return undefined;
  const rows = matches.slice(0, MAX_ROWS).map((match, index) => ({
    colour: 'match',
    title: document.placeOf(match),
    figure: `${match.kind === 'reworded' ? 'Reworded · ' : ''}${inertLine(match.label)} · ${dayOf(match)}`,
    excerpt: excerptOf(document.textIn({ start: match.start, end: Math.min(match.end, match.start + 600) })),
    intent: { kind: 'match', uri: document.uri, index } as const,
  }));
  const notes = [
    matches.length === 0 ? NO_MATCH : describeShares([recordedLines]),
    matches.some(({ kind }) => kind === 'reworded') && ONLY_A_LEAD,
    UNMATCHED,
  ];
  const left = matches.length - rows.length;
  return {
    rows,
    count: matches.length,
    more: left > 0 ? `Export the report to see the other ${plural(left, 'passage')}.` : undefined,
    note: notes.filter(Boolean).join(' '),
    actions: document.hasMeaning ? [action('Find Rewordings', 'findRewordings')] : [],
  };
}
