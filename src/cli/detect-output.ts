import { isAbsolute, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { version } from '../../package.json';
import type { KeyResult } from '../core/detection/report';
import { describeSettings, formatP, lengthOf, listFigures, withCommas } from '../core/detection/wording';
import { toHtmlReport } from '../core/export/html-report';
import {
  describePlace,
  explainFindings,
  hasFinding,
  type LocatedPassage,
  type LocatedReport,
  titleOf,
  toJson,
} from '../core/export/located-report';
import { toSarif } from '../core/export/sarif';
import { describeScan, type ScanResults } from '../core/export/scan-summary';
import { inert, inertLine } from '../core/text/escapes';
import { colours, jsonLine, print, tell } from './terminal';

export const FORMATS = ['text', 'json', 'sarif', 'html'] as const;
export type Format = (typeof FORMATS)[number];

export interface Printer {
  file(report: LocatedReport, total: number): void;
  end(results: ScanResults): void;
}

/** Among more files than this, only those with a finding are listed. */
const LIST_ALL_LIMIT = 20;

export function createPrinter(format: Format): Printer {
  return {
    file(report, total) {
      if (report.damaged)
        tell(`${report.path} has bytes that are not ${report.encoding}. They were read as gaps between words.`);
      const isExplained = format === 'text' && (total === 1 || hasFinding(report));
      if (!isExplained) for (const sentence of report.unread ?? []) tell(`${report.path}: ${sentence}`);
      if (format === 'json') print(jsonLine(toJson(report)));
      if (format === 'text' && (total <= LIST_ALL_LIMIT || hasFinding(report))) print(describe(report, total === 1));
    },
    end(results) {
      if (format === 'sarif') print(inert(toSarif(results, version, toUri)));
      if (format === 'html') print(inert(toHtmlReport(results, version)));
      const { reports, failures, skipped, skippedReports = [], unreadable = [], cancelled } = results;
      if (
        reports.length + failures.length === 1 &&
        skipped + skippedReports.length + unreadable.length === 0 &&
        !cancelled
      )
        return;
      if (format === 'text') print(`${describeScan(results)}\n`);
      else tell(describeScan(results));
    },
  };
}

function describe(report: LocatedReport, inFull: boolean): string {
  const found = hasFinding(report);
  const verdict = found ? colours.cyan(titleOf(report)) : titleOf(report);
  const guessed = report.encoding?.startsWith('utf-') === false ? ` (read as ${report.encoding})` : '';
  const lines = [`${colours.bold(inertLine(report.path))}${guessed}: ${colours.bold(verdict)}.`];
  if (found || inFull) lines[0] += ` ${explainFindings(report)}`;
  for (const hidden of report.messages) {
    const place = describePlace(hidden, report);
    lines.push(`  ${place}: hidden message "${inertLine(hidden.message)}", key "${inertLine(hidden.key)}"`);
  }
  lines.push(...report.passages.flatMap((passage) => describePassage(passage, report)));
  if (report.passages.length > 0) lines.push('');
  if (found || inFull) lines.push(...[...describeTest(report), ...report.keys.flatMap(describeKey)].map(colours.dim));
  return `${lines.join('\n')}\n`;
}

function describeTest({ test, log10P }: LocatedReport): string[] {
  return test === 'scan' ? [] : [`  test "${test}": p = ${formatP(log10P)}`];
}

function describeKey(key: KeyResult): string[] {
  const test = `${withCommas(key.scored)} scored, whole-text p = ${formatP(key.log10P)}`;
  const figures = listFigures(key.native).map(([name, value]) => `${name} ${value}`);
  return [
    `  key "${inertLine(key.name)}" (${key.scheme}, ${key.public ? 'public, ' : ''}${key.fingerprint}): ${test}`,
    `    settings: ${describeSettings(key)}`,
    ...(figures.length > 0 ? [`    its own detector: ${figures.join(', ')}`] : []),
  ];
}

function describePassage(passage: LocatedPassage, report: LocatedReport): string[] {
  const { key, log10P, quote } = passage;
  // Each line is coloured by itself, so that a pager can start anywhere.
  const paint = (text: string, colour: (line: string) => string): string => inert(text).replace(/.+/g, colour);
  const marked = colours.isColorSupported ? paint(quote.text, colours.cyan) : `[[${inert(quote.text)}]]`;
  const quoted = paint(quote.before.trimStart(), colours.dim) + marked + paint(quote.after.trimEnd(), colours.dim);
  return [
    '',
    `  ${describePlace(passage, report)}: ${lengthOf(passage)}, key "${inertLine(key)}", p = ${formatP(log10P)}`,
    ...quoted.split('\n').map((line) => `  │ ${line}`),
  ];
}

/** Relative to the working folder where possible, which is what code scanning services match against. */
function toUri(path: string): string {
  const inside = relative(process.cwd(), path);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) return pathToFileURL(resolve(path)).href;
  return inside.split(sep).map(encodeURIComponent).join('/');
}
