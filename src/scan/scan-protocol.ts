// What a scan is asked, what its threads answer, and how that adds up.
import type { DetectOptions } from '../core/detection/detect';
import { type Failure, fromFailure } from '../core/errors';
import type { LocatedReport } from '../core/export/located-report';
import { nameOf, type Origin } from '../core/export/origin';
import type { FileProblem, RecordTally, ScanResults } from '../core/export/scan-summary';
import type { RecordSearch } from '../record/find-matches';
import type { Source } from '../sources/source';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

export interface ScanSettings extends Pick<Source, 'encoding'> {
  readonly keys: readonly LocatedKey[];
  readonly options: DetectOptions;
  /** Each document is a JSON array of token ids. */
  readonly ids?: boolean;
  readonly record?: RecordSearch;
}

export type ScanRequest = ScanSettings & Source;

/** On one document. */
export type Outcome =
  | { readonly kind: 'report'; readonly report: LocatedReport }
  | { readonly kind: 'skipped' | 'own-report'; readonly origin: Origin }
  | {
      readonly kind: 'failed' | 'unreadable';
      readonly origin: Origin;
      readonly failure: Failure;
      /** For a record that lacks the field, so that it can have its line among the others. */
      readonly report?: LocatedReport;
    };

export interface ScanProgress {
  /** Those that came since the last progress. */
  readonly outcomes: readonly Outcome[];
  /** How many there will be in all, as far as is known: it grows as archives are opened. Absent for a log. */
  readonly total?: number;
}

export function settingsOf({ keys, options, encoding, ids, record }: ScanSettings): ScanSettings {
  return { keys, options, encoding, ids, record };
}

/** These say nothing about one document, and would fail every other in the same words. */
export function refuseIfGeneral(outcome: Outcome): Outcome {
  if (
    outcome.kind === 'failed' &&
    ['bad-key', 'bad-setting', 'device-failed', 'cancelled'].includes(outcome.failure.code)
  )
    throw fromFailure(outcome.failure);
  return outcome;
}

export function collectOutcomes(outcomes: readonly Outcome[], total: number = outcomes.length): ScanResults {
  const problems = (kind: 'failed' | 'unreadable'): FileProblem[] =>
    outcomes.flatMap((each) =>
      each.kind === kind
        ? [{ path: each.origin.path, members: each.origin.members, message: each.failure.message }]
        : [],
    );
  return {
    reports: outcomes.flatMap((outcome) => (outcome.kind === 'report' ? [outcome.report] : [])),
    skipped: outcomes.filter(({ kind }) => kind === 'skipped').length,
    skippedReports: outcomes.flatMap((outcome) => (outcome.kind === 'own-report' ? [nameOf(outcome.origin)] : [])),
    failures: problems('failed'),
    unreadable: problems('unreadable'),
    left: total - outcomes.length,
  };
}

export function emptyTally(): RecordTally {
  return { checked: 0, marked: 0, tooShort: 0, withMessages: 0, failed: 0, expectedFalseAlarms: 0 };
}

export function countRecord(tally: RecordTally, outcome: Outcome): void {
  if (outcome.kind !== 'report') return void (tally.failed += Number(outcome.origin.record !== undefined));
  const { verdict, messages, matches, alpha } = outcome.report;
  tally.checked++;
  tally.marked += Number(verdict === 'marked');
  tally.tooShort += Number(verdict === 'too-short');
  tally.withMessages += Number(messages.length > 0);
  if (matches?.length) tally.withMatches = (tally.withMatches ?? 0) + 1;
  tally.expectedFalseAlarms += alpha;
}
