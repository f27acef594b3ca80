import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { version } from '../../package.json';
import type { KeyResult } from '../core/detection/report';
import {
  describeSettings,
  formatP,
  formatPassageP,
  lengthOf,
  listFigures,
  oddsInWords,
  withCommas,
} from '../core/detection/wording';
import { FiligreeError } from '../core/errors';
import { toHtmlReport } from '../core/export/html-report';
import {
  describeFindings,
  describePlace,
  explainFindings,
  hasFinding,
  type LocatedPassage,
  type LocatedReport,
  titleOf,
  toJson,
} from '../core/export/located-report';
import { explainMatch } from '../core/export/matches';
import { nameOf } from '../core/export/origin';
import { toSarif } from '../core/export/sarif';
import { describeRecords, describeScan } from '../core/export/scan-summary';
import { signReport } from '../core/export/signed-report';
import { type Signer, statementOf } from '../core/export/signed-result';
import { inert, inertLine } from '../core/text/escapes';
import { excerptOf } from '../core/text/lines';
import { collectOutcomes, countRecord, emptyTally, type Outcome, type ScanProgress } from '../scan/scan-protocol';
import type { Source } from '../sources/source';
import { colours, jsonLine, print, showProgress, tell } from './terminal';

export const FORMATS = ['text', 'json', 'sarif', 'html'] as const;
export type Format = (typeof FORMATS)[number];

export interface Printer {
  add(progress: ScanProgress): void | Promise<void>;
  end(cancelled: boolean): void | Promise<void>;
}

/** Among more files than this, only those with a finding are listed. */
const LIST_ALL_LIMIT = 20;

export function createPrinter(format: Format, { field, diff }: Source, signer?: Signer): Printer {
  if (signer && format !== 'json' && format !== 'html')
    throw new FiligreeError('bad-setting', '--sign-with needs --json or --format html.');
  if (field !== undefined) return recordPrinter(format);
  return filePrinter(format, diff && (diff.range || 'the working tree'), signer);
}

function filePrinter(format: Format, range: string | undefined, signer: Signer | undefined): Printer {
  const all: Outcome[] = [];
  let expected = 0;
  /** Signing takes a turn of the event loop, and lines must stay in order. */
  let signing = Promise.resolve();
  function printReport(report: LocatedReport): void {
    const name = nameOf(report);
    if (report.damaged)
      tell(`${name} has bytes that are not ${report.encoding}. They were read as gaps between words.`);
    const isExplained = format === 'text' && (expected === 1 || hasFinding(report));
    if (!isExplained) for (const sentence of report.unread ?? []) tell(`${name}: ${sentence}`);
    if (format === 'json' && signer) {
      const statement = statementOf(report);
      signing = signing.then(async () => print(jsonLine({ ...toJson(report), signed: await signer.sign(statement) })));
    } else if (format === 'json') print(jsonLine(toJson(report)));
    if (format === 'text' && (expected <= LIST_ALL_LIMIT || hasFinding(report)))
      print(describe(report, expected === 1));
  }
  return {
    add({ outcomes, total = 0 }) {
      expected = total;
      for (const outcome of outcomes) {
        all.push(outcome);
        if ('failure' in outcome) tell(outcome.failure.message);
        if (outcome.kind === 'report') printReport(outcome.report);
      }
      if (total > 1) showProgress(`Checked ${all.length} of ${total} files`);
    },
    async end(cancelled) {
      await signing;
      const isPatch = all.some((outcome) => outcome.kind === 'report' && outcome.report.patch);
      const change = range?.replace(/^--(cached|staged)$/, 'the staged changes') ?? (isPatch ? 'the patch' : undefined);
      const results = { ...collectOutcomes(all, expected), cancelled, change };
      if (format === 'sarif') print(inert(toSarif(results, version, toUri, textOnDisk)));
      if (format === 'html') {
        const page = inert(toHtmlReport(results, version));
        print(signer ? await signReport(page, results.reports.map(statementOf), signer) : page);
      }
      if (all.length === 1 && ['report', 'failed'].includes(all[0].kind) && !cancelled && !change) return;
      if (format === 'text') print(`${inertLine(describeScan(results))}\n`);
      else tell(describeScan(results));
    },
  };
}

/** A line for each record as it is checked, and then a summary on stderr. */
function recordPrinter(format: Format): Printer {
  if (format !== 'text' && format !== 'json')
    throw new FiligreeError('bad-setting', `--field prints as it goes, which ${format} does not allow. Use --json.`);
  const tally = emptyTally();
  let hasBrokenLog = false;
  function lineFor(outcome: Outcome): string {
    if (!('report' in outcome) || !outcome.report) return '';
    if (format === 'json') return jsonLine(toJson(outcome.report));
    return outcome.kind === 'report'
      ? describeRecord(outcome.report)
      : `${inertLine(nameOf(outcome.report))}: No text to check.\n`;
  }
  return {
    async add({ outcomes }) {
      for (const outcome of outcomes) {
        countRecord(tally, outcome);
        if (outcome.kind === 'report')
          for (const sentence of outcome.report.unread ?? []) tell(`${nameOf(outcome.report)}: ${sentence}`);
        if (!('failure' in outcome)) continue;
        tell(outcome.failure.message);
        hasBrokenLog ||= outcome.origin.record === undefined;
      }
      print(outcomes.map(lineFor).join(''));
      showProgress(`Checked ${withCommas(tally.checked)} records`);
      if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
    },
    end(cancelled) {
      if (!hasBrokenLog || cancelled || tally.checked + tally.failed > 0) tell(describeRecords(tally, cancelled));
    },
  };
}

function describeRecord(report: LocatedReport): string {
  const name = inertLine(nameOf(report));
  if (!hasFinding(report)) return `${name}: ${titleOf(report)}.\n`;
  const odds = report.key === undefined ? '' : ` Key "${inertLine(report.key)}". ${oddsInWords(report.log10P)}`;
  return `${name}: ${colours.cyan(titleOf(report))}. ${describeFindings(report)}.${odds}\n`;
}

function describe(report: LocatedReport, inFull: boolean): string {
  const found = hasFinding(report);
  const verdict = found ? colours.cyan(titleOf(report)) : titleOf(report);
  const guessed = report.encoding?.startsWith('utf-') === false ? ` (read as ${report.encoding})` : '';
  const lines = [`${colours.bold(inertLine(nameOf(report)))}${guessed}: ${colours.bold(verdict)}.`];
  // A passage names its own key.
  if (report.key !== undefined && report.passages.length === 0) lines[0] += ` Key "${inertLine(report.key)}".`;
  if (found || inFull) lines[0] += ` ${explainFindings(report)}`;
  for (const hidden of report.messages) {
    const place = describePlace(hidden, report);
    lines.push(`  ${place}: hidden message "${inertLine(hidden.message)}", key "${inertLine(hidden.key)}"`);
  }
  for (const match of report.matches ?? [])
    lines.push(
      `  ${describePlace(match, report)}: ${explainMatch(match)}`,
      `  │ ${inertLine(excerptOf(match.quote.text))}`,
    );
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
  const { key, quote } = passage;
  // Each line is coloured by itself, so that a pager can start anywhere.
  const paint = (text: string, colour: (line: string) => string): string => inert(text).replace(/.+/g, colour);
  const marked = colours.isColorSupported ? paint(quote.text, colours.cyan) : `[[${inert(quote.text)}]]`;
  const quoted = paint(quote.before.trimStart(), colours.dim) + marked + paint(quote.after.trimEnd(), colours.dim);
  return [
    '',
    `  ${describePlace(passage, report)}: ${lengthOf(passage)}, key "${inertLine(key)}", ${formatPassageP(passage)}`,
    ...quoted.split('\n').map((line) => `  │ ${line}`),
  ];
}

/** Relative to the working folder where possible, which is what code scanning services match against. */
function toUri(path: string): string {
  const inside = relative(process.cwd(), path);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) return pathToFileURL(resolve(path)).href;
  return inside.split(sep).map(encodeURIComponent).join('/');
}

/** As a code scanning service will read it. A pipe cannot be read again. */
function textOnDisk(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? readFileSync(path, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}
