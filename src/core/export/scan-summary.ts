import { plural, withCommas } from '../detection/wording';
import { hasFinding, type LocatedReport, toJson } from './located-report';
import { describeShares } from './matches';
import type { Origin } from './origin';

export interface FileProblem extends Pick<Origin, 'path' | 'members'> {
  readonly message: string;
}

/** What is kept of the records of logs, which are too many to hold. */
export interface RecordTally {
  checked: number;
  marked: number;
  tooShort: number;
  withMessages: number;
  /** Present once one has matched the record. */
  withMatches?: number;
  failed: number;
  /** How many of those checked chance would call marked, at most, on average. */
  expectedFalseAlarms: number;
}

export interface ScanResults {
  /** Present if a log was checked. `reports` and `failures` then hold only its first findings and bad records. */
  readonly records?: Readonly<RecordTally>;
  readonly reports: readonly LocatedReport[];
  /** Binary files that were passed over. */
  readonly skipped: number;
  /** Filigree's own reports, which were passed over because they quote marked text. */
  readonly skippedReports?: readonly string[];
  /** Files that were read from disk while an editor held changes to them, and documents that were never saved. */
  readonly unsaved?: readonly string[];
  /** Keys that could not be used, and were not looked for. */
  readonly keysLeftOut?: number;
  readonly failures: readonly FileProblem[];
  /** Documents in a folder whose text cannot be got at, such as a scanned PDF. */
  readonly unreadable?: readonly FileProblem[];
  /** The scan was cancelled, so files are missing. */
  readonly cancelled?: boolean;
  /** How many are then missing. An archive that was not yet opened counts as one. */
  readonly left?: number;
  /** Present if only what a change adds was checked. It says which change. */
  readonly change?: string;
}

/** Each file is a test of its own, so chances add up over files. */
export function expectedFalseAlarms({ reports, records }: ScanResults): number {
  return records?.expectedFalseAlarms ?? reports.reduce((total, { alpha }) => total + alpha, 0);
}

/** The marked files, strongest first, and then those that only hold a message or a match. */
export function filesWithFindings({ reports }: ScanResults): LocatedReport[] {
  return reports.filter(hasFinding).sort((a, b) => a.log10P - b.log10P);
}

export function describeScan(results: ScanResults): string {
  if (results.records) return describeRecords(results.records, results.cancelled);
  const { reports, skipped, skippedReports = [], unsaved = [], keysLeftOut = 0, failures, cancelled } = results;
  const { left, change } = results;
  const marked = reports.filter(({ verdict }) => verdict === 'marked').length;
  const [unreadable, partly] = [results.unreadable?.length ?? 0, reports.filter(({ unread }) => unread).length];
  const matched = reports.filter(({ matches }) => matches?.length);
  const withMessages = reports.filter(({ messages }) => messages.length > 0).length;
  return [
    cancelled && `Cancelled before the end${left ? `, with ${plural(left, 'file')} not checked` : ''}.`,
    `${withCommas(marked)} of ${plural(reports.length, 'file')} marked.`,
    change !== undefined && `Only what is new in ${change} was checked.`,
    withMessages > 0 && `${plural(withMessages, 'file')} with a hidden message.`,
    marked > 0 && describeFalseAlarms(expectedFalseAlarms(results)),
    matched.length > 0 && `${plural(matched.length, 'file')} with recorded text.`,
    describeShares(
      reports.flatMap(({ recordedLines }) => recordedLines ?? []),
      change === undefined ? 'line' : 'new line',
    ),
    skipped > 0 && `${plural(skipped, 'binary file')} skipped.`,
    skippedReports.length > 0 && `${plural(skippedReports.length, 'Filigree report')} skipped.`,
    unsaved.length > 0 && `Unsaved text in ${plural(unsaved.length, 'document')} was left out.`,
    keysLeftOut > 0 && `${plural(keysLeftOut, 'key')} could not be used.`,
    unreadable > 0 && `${plural(unreadable, 'document')} could not be read.`,
    partly > 0 && `${plural(partly, 'file')} could be read only in part.`,
    failures.length > 0 && `${plural(failures.length, 'file')} could not be checked.`,
  ]
    .filter(Boolean)
    .join(' ');
}

export function describeRecords(tally: RecordTally, cancelled: boolean = false): string {
  const { checked, marked, tooShort, withMessages, failed, expectedFalseAlarms: expected } = tally;
  const byChance = Number(expected.toPrecision(2)).toLocaleString('en', { maximumSignificantDigits: 2 });
  return [
    cancelled && 'Cancelled before the end.',
    `${withCommas(marked)} of ${plural(checked, 'record')} marked.`,
    checked > 0 && `With no mark in any, chance would flag at most ${byChance} on average.`,
    withMessages > 0 && `${plural(withMessages, 'record')} with a hidden message.`,
    tally.withMatches && `${plural(tally.withMatches, 'record')} with recorded text.`,
    tooShort > 0 && `${plural(tooShort, 'record')} too short to tell.`,
    failed > 0 && `${plural(failed, 'record')} could not be checked.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Both forms round towards more false alarms. */
function describeFalseAlarms(expected: number): string {
  if (expected > 0.5)
    return `Among this many, chance alone could flag about ${plural(Math.ceil(expected - 1e-6), 'file')}.`;
  const step = 10 ** Math.floor(Math.log10(1 / expected) + 1e-6);
  const scans = Math.floor(1 / expected / step + 1e-6) * step;
  return `Chance alone would flag a file in at most 1 of ${withCommas(scans)} scans of this size.`;
}

/** Every key outside `named`, which holds fingerprints, goes by its fingerprint. */
export function withKeyNames(results: ScanResults, named: ReadonlySet<string>): ScanResults {
  const nameFor = (name: string, fingerprint: string): string => (named.has(fingerprint) ? name : fingerprint);
  const untag = <T extends { fingerprint?: string; tag?: string }>(each: T): T =>
    each.tag === undefined || named.has(each.fingerprint ?? '') ? each : { ...each, tag: each.fingerprint };
  const rename = <T extends { key?: string; fingerprint?: string }>(each: T): T =>
    each.key && each.fingerprint ? { ...untag(each), key: nameFor(each.key, each.fingerprint) } : each;
  const reports = results.reports.map((report) => ({
    ...rename(report),
    keys: report.keys.map((key) => ({ ...untag(key), name: nameFor(key.name, key.fingerprint) })),
    tags: report.tags?.flatMap((tag) =>
      report.keys.filter((key) => key.tag === tag).map((key) => untag(key).tag ?? ''),
    ),
    passages: report.passages.map(rename),
    messages: report.messages.map(rename),
  }));
  return { ...results, reports };
}

const OWN_PAGE =
  /^<!doctype html>\s*<html lang="en">\s*<head>[^]*<title>(Filigree report|Watermarks compared)<\/title>/;

/** Whether Filigree wrote this text as a report, in any version. */
export function isOwnReport(text: string): boolean {
  const head = text.slice(0, 600);
  return OWN_PAGE.test(head) || /^\{\s*"filigreeReport": \d/.test(head);
}

export function toJsonReport(results: ScanResults, version: string, date: Date = new Date()): string {
  const { reports, skipped, skippedReports = [], unsaved = [], keysLeftOut = 0, failures, cancelled = false } = results;
  const report = {
    filigreeReport: 1,
    filigreeVersion: version,
    date: date.toISOString(),
    expectedFalseAlarms: Number(expectedFalseAlarms(results).toPrecision(6)),
    records: results.records,
    skipped,
    skippedReports,
    unsaved,
    keysLeftOut,
    cancelled,
    left: cancelled ? results.left : undefined,
    change: results.change,
    failures,
    unreadable: results.unreadable ?? [],
    files: reports.map(toJson),
  };
  return `${JSON.stringify(report, undefined, 2)}\n`;
}
