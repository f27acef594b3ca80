import { toJson } from './located-report';
import { expectedFalseAlarms, type ScanResults } from './scan-summary';

export function toJsonReport(results: ScanResults): string {
  const { reports, skipped, failures, cancelled = false } = results;
  const report = {
    filigreeReport: 1,
    expectedFalseAlarms: Number(expectedFalseAlarms(results).toPrecision(6)),
    skipped,
    cancelled,
    failures,
    files: reports.map(toJson),
  };
  return `${JSON.stringify(report, undefined, 2)}\n`;
}
