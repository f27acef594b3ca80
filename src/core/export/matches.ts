// What a check finds in a record, and how that is put in words. A match is not a mark: it has no odds and no verdict.
import type { Span } from '../detection/report';
import { listOf, plural } from '../detection/wording';
import { inertLine } from '../text/escapes';

export interface Match extends Span {
  /** The tool that the text was recorded from. */
  readonly label: string;
  /** When it was recorded, as ISO 8601 in UTC. */
  readonly date: string;
  readonly kind: 'same' | 'reworded';
}

/** Lines that are not empty. Only a match word for word counts. */
export interface RecordedLines {
  readonly checked: number;
  /** Most lines first. */
  readonly byLabel: readonly { readonly label: string; readonly lines: number }[];
}

export interface RecordFindings {
  /** In document order. */
  readonly matches: readonly Match[];
  readonly recordedLines: RecordedLines;
}

export const MATCH_FOUND = 'Matches the record';
export const NO_MATCH = 'Nothing in it matches the record.';
export const UNMATCHED = 'Text with no match may have come from anyone, or from a tool that was not recorded.';
export const ONLY_A_LEAD = 'Two writers who retell one source can match, so read both before you conclude anything.';

const MAX_NAMED = 5;

export function dayOf({ date }: Pick<Match, 'date'>): string {
  return date.slice(0, 10);
}

/** `quote` sets off the label, which anyone who can write to the record chooses. */
export function explainMatch(
  match: Match,
  quote: (label: string) => string = (label) => `"${inertLine(label)}"`,
): string {
  const origin = `from ${quote(match.label)} on ${dayOf(match)}`;
  return match.kind === 'same'
    ? `The same words were recorded ${origin}.`
    : `This follows, sentence by sentence, what was recorded ${origin}. ${ONLY_A_LEAD}`;
}

/** Rounds down, but never to nothing. */
export function shareInWords(part: number, whole: number): string {
  return 100 * part < whole ? 'under 1%' : `${Math.floor((100 * part) / whole)}%`;
}

/** Such as `Of 120 lines, "Cursor" wrote 25%.` It is empty if no line is a tool's. */
export function describeShares(all: readonly RecordedLines[], unit: string = 'line'): string {
  const checked = all.reduce((total, each) => total + each.checked, 0);
  const byLabel = new Map<string, number>();
  for (const { label, lines } of all.flatMap((each) => each.byLabel))
    byLabel.set(label, (byLabel.get(label) ?? 0) + lines);
  const most = [...byLabel].sort((a, b) => b[1] - a[1]);
  const shares = most
    .slice(0, MAX_NAMED)
    .map(([label, lines]) => `"${inertLine(label)}" wrote ${shareInWords(lines, checked)}`);
  const rest = most.slice(MAX_NAMED).reduce((total, [, lines]) => total + lines, 0);
  if (rest > 0) shares.push(`${plural(most.length - MAX_NAMED, 'other')} ${shareInWords(rest, checked)}`);
  return shares.length > 0 ? `Of ${plural(checked, unit)}, ${listOf(shares)}.` : '';
}

/** Such as "2 recorded passages". */
export function countMatches(matches: readonly Match[]): string {
  const count = (kind: Match['kind'], name: string): string[] => {
    const { length } = matches.filter((match) => match.kind === kind);
    return length > 0 ? [plural(length, `${name} passage`)] : [];
  };
  return listOf([...count('same', 'recorded'), ...count('reworded', 'reworded')]);
}
