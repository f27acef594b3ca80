// What a scan is asked, what its threads answer, and how that adds up.
import type { DetectOptions } from '../core/detection/detect';
import { type Failure, fromFailure } from '../core/errors';
import type { LocatedReport } from '../core/export/located-report';
import type { FileProblem, RecordTally, ScanResults } from '../core/export/scan-summary';
import type { ExtractedText } from '../core/text/document';
import type { RawRecord } from '../formats/records/field';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

export interface ScanSettings {
  readonly keys: readonly LocatedKey[];
  readonly options: DetectOptions;
  /** For files that do not show their own encoding. */
  readonly encoding?: string;
  /** Each file is a JSON array of token ids. */
  readonly ids?: boolean;
  /** Also return each file's text. */
  readonly withDocument?: boolean;
}

export interface ScanRequest extends ScanSettings {
  /** Files and folders, or the bytes of standard input. Outcomes come in this order. */
  readonly targets: readonly (string | { readonly path: string; readonly bytes: Uint8Array })[];
  /** More patterns in .gitignore's syntax, relative to each folder. */
  readonly exclude?: readonly string[];
  /** False also reads the files that ignore files list. */
  readonly honourIgnoreFiles?: boolean;
}

export interface FileJob {
  readonly path: string;
  readonly bytes?: Uint8Array;
  /** It was found in a folder, so it is no error for it to be binary, unreadable, or a report of ours. */
  readonly found?: boolean;
}

export interface RecordsJob {
  readonly path: string;
  /** The number of the first of `records`. */
  readonly first: number;
  readonly records: readonly RawRecord[];
}

/** On a file, or on one record of it. */
export type FileOutcome =
  | { readonly kind: 'report'; readonly report: LocatedReport; readonly document?: ExtractedText }
  | { readonly kind: 'skipped' | 'own-report'; readonly path: string }
  | { readonly kind: 'failed' | 'unreadable'; readonly path: string; readonly failure: Failure };

export function settingsOf({ keys, options, encoding, ids, withDocument }: ScanSettings): ScanSettings {
  return { keys, options, encoding, ids, withDocument };
}

/** A key that cannot be used would fail every other file in the same words. */
export function refuseIfGeneral(outcome: FileOutcome): FileOutcome {
  if (outcome.kind === 'failed' && ['bad-key', 'bad-setting'].includes(outcome.failure.code))
    throw fromFailure(outcome.failure);
  return outcome;
}

export function collectOutcomes(outcomes: readonly FileOutcome[], cancelled: boolean): ScanResults {
  const problems = (kind: 'failed' | 'unreadable'): FileProblem[] =>
    outcomes.flatMap((each) => (each.kind === kind ? [{ path: each.path, message: each.failure.message }] : []));
  return {
    reports: outcomes.flatMap((outcome) => (outcome.kind === 'report' ? [outcome.report] : [])),
    skipped: outcomes.filter(({ kind }) => kind === 'skipped').length,
    skippedReports: outcomes.flatMap((outcome) => (outcome.kind === 'own-report' ? [outcome.path] : [])),
    failures: problems('failed'),
    unreadable: problems('unreadable'),
    cancelled,
  };
}

export function emptyTally(): RecordTally {
  return { checked: 0, marked: 0, tooShort: 0, withMessages: 0, failed: 0, expectedFalseAlarms: 0 };
}

export function countRecord(tally: RecordTally, outcome: FileOutcome): void {
  if (outcome.kind !== 'report') return void tally.failed++;
  const { verdict, messages, alpha } = outcome.report;
  tally.checked++;
  tally.marked += Number(verdict === 'marked');
  tally.tooShort += Number(verdict === 'too-short');
  tally.withMessages += Number(messages.length > 0);
  tally.expectedFalseAlarms += alpha;
}
