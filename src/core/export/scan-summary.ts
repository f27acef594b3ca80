import { plural } from '../detection/wording';
import type { LocatedReport } from './located-report';

export interface ScanResults {
  readonly reports: readonly LocatedReport[];
  /** Binary files that were passed over. */
  readonly skipped: number;
  readonly failures: readonly { readonly path: string; readonly message: string }[];
  /** The scan was cancelled, so files are missing. */
  readonly cancelled?: boolean;
}

/** Each file is a test of its own, so chances add up over files. */
export function expectedFalseAlarms({ reports }: ScanResults): number {
  return reports.reduce((total, { alpha }) => total + alpha, 0);
}

export function markedStrongestFirst({ reports }: ScanResults): LocatedReport[] {
  return reports.filter(({ verdict }) => verdict === 'marked').sort((a, b) => a.log10P - b.log10P);
}

export function describeScan(results: ScanResults): string {
  const { reports, skipped, failures, cancelled } = results;
  const expected = Number(expectedFalseAlarms(results).toPrecision(2));
  return [
    cancelled && 'Cancelled before the end.',
    `${markedStrongestFirst(results).length.toLocaleString('en')} of ${plural(reports.length, 'file')} marked.`,
    reports.length > 0 && `Expect up to ${expected} false alarms from this many files.`,
    skipped > 0 && `${plural(skipped, 'binary file')} skipped.`,
    failures.length > 0 && `${plural(failures.length, 'file')} could not be checked.`,
  ]
    .filter(Boolean)
    .join(' ');
}
