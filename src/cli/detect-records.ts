import { once } from 'node:events';
import { oddsInWords } from '../core/detection/wording';
import { FiligreeError, hasCode, toFailure } from '../core/errors';
import {
  describeFindings,
  hasFinding,
  type LocatedReport,
  nameOf,
  titleOf,
  toJson,
} from '../core/export/located-report';
import { describeRecords } from '../core/export/scan-summary';
import { inertLine } from '../core/text/escapes';
import { countRecord, emptyTally, type FileOutcome, type ScanSettings } from '../scan/scan-protocol';
import { scanRecords } from '../scan/scan-records';
import type { Format } from './detect-output';
import { STDIN } from './inputs';
import { colours, interruptibly, jsonLine, print, showProgress, STATUS, tell } from './terminal';

interface RecordOptions {
  readonly field: string;
  readonly format: Format;
  readonly failOn?: 'marked' | 'unmarked';
}

/** `detect --field`: a line for each record as it is checked, and then a summary on stderr. */
export async function detectRecords(
  paths: readonly string[],
  settings: ScanSettings,
  options: RecordOptions,
): Promise<void> {
  const { field, format, failOn } = options;
  if (format !== 'text' && format !== 'json')
    throw new FiligreeError('bad-setting', `--field prints as it goes, which ${format} does not allow. Use --json.`);
  const tally = emptyTally();
  const lineFor = (report: LocatedReport): string => (format === 'json' ? jsonLine(toJson(report)) : describe(report));
  async function onOutcomes(outcomes: readonly FileOutcome[]): Promise<void> {
    for (const outcome of outcomes) {
      countRecord(tally, outcome);
      if ('failure' in outcome) tell(outcome.failure.message);
    }
    print(outcomes.map((outcome) => (outcome.kind === 'report' ? lineFor(outcome.report) : '')).join(''));
    showProgress(`Checked ${tally.checked.toLocaleString('en')} records`);
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }

  let [cancelled, isWhole] = [false, true];
  for (const path of paths) {
    const request = { ...settings, field, path, bytes: path === STDIN ? process.stdin : undefined };
    await interruptibly((signal) => scanRecords(request, onOutcomes, signal))
      .catch((error: unknown) => {
        if (hasCode(error, 'bad-key') || hasCode(error, 'bad-setting')) throw error;
        [cancelled, isWhole] = [hasCode(error, 'cancelled'), false];
        if (!cancelled) tell(toFailure(error).message);
      })
      .finally(() => request.bytes?.destroy());
    if (cancelled) break;
  }
  if (isWhole || cancelled || tally.checked + tally.failed > 0) tell(describeRecords(tally, cancelled));
  const matching = failOn === 'marked' ? tally.marked : tally.checked - tally.marked;
  if (!isWhole || tally.failed > 0) process.exitCode = STATUS.error;
  else if (failOn && matching > 0) process.exitCode = STATUS.failOnMatched;
}

function describe(report: LocatedReport): string {
  const name = inertLine(nameOf(report));
  if (!hasFinding(report)) return `${name}: ${titleOf(report)}.\n`;
  const odds = report.key === undefined ? '' : ` Key "${inertLine(report.key)}". ${oddsInWords(report.log10P)}`;
  return `${name}: ${colours.cyan(titleOf(report))}. ${describeFindings(report)}.${odds}\n`;
}
