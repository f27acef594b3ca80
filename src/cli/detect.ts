import { type Command, Option } from 'commander';
import { checkAlpha } from '../core/detection/detect';
import { DEFAULT_ALPHA, type TestName } from '../core/detection/report';
import { testNamed } from '../core/detection/whole-text-tests';
import { hasCode } from '../core/errors';
import { checkReadsIds } from '../core/keys/variants';
import { SCORE_NAMES } from '../core/stats/score-names';
import { checkTextSize } from '../core/text/limits';
import { scanFiles } from '../scan/scan-files';
import { collectOutcomes, type FileOutcome, type ScanSettings } from '../scan/scan-protocol';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { createPrinter, type Format, FORMATS } from './detect-output';
import { collect, readLimited, STDIN, toNumber } from './inputs';
import { locateKey, locateKeyForIds, readKey } from './key-input';
import { addModelOptions, type ModelOptions } from './model-options';
import { interruptibly, showProgress, STATUS, tell } from './terminal';

interface DetectOptions extends ModelOptions {
  readonly deep?: boolean;
  readonly field?: string;
  readonly key: readonly string[];
  readonly alpha: number;
  readonly test: TestName;
  readonly ids?: boolean;
  readonly tokenizer?: string;
  readonly format: Format;
  readonly failOn?: 'marked' | 'unmarked';
  readonly encoding?: string;
  readonly exclude?: readonly string[];
  readonly ignore: boolean;
}

export function addDetectCommand(program: Command): void {
  const command = program
    .command('detect')
    .description('find marked passages in files and folders')
    .argument('<path...>', 'files (text, pages, mail, PDF, Word and more), folders, or - for standard input')
    .requiredOption('--key <file>', 'a key to look for; may be repeated', collect)
    .option('--alpha <a>', 'the accepted chance of a false "marked" for each file', toNumber, DEFAULT_ALPHA)
    .option(
      '--test <name>',
      `the test behind the verdict: scan, tr-gof, ${SCORE_NAMES.join(', ')}; a parameter follows a colon, as in opt:0.1`,
      'scan',
    )
    .addOption(new Option('--ids', 'read JSON arrays of token ids, for schemes that mark tokens').conflicts('deep'))
    .addOption(
      new Option(
        '--field <path>',
        'check this field or column of each record in JSON Lines, a JSON array or CSV',
      ).conflicts('deep'),
    )
    .option('--tokenizer <id|dir>', 'for keys that mark tokens and name no tokenizer')
    .addOption(new Option('--json', 'print one line of JSON for each file').implies({ format: 'json' }))
    .addOption(new Option('--format <name>', 'how to print the results').choices(FORMATS).default('text'))
    .addOption(new Option('--fail-on <verdict>', 'exit with 1 if any file is this').choices(['marked', 'unmarked']))
    .option('--encoding <name>', 'for files that are not UTF-8 and have no byte-order mark')
    .option('--exclude <pattern>', 'leave out what matches this .gitignore pattern; may be repeated', collect)
    .option('--no-ignore', 'also read the files that ignore files list')
    .option('--deep', 'score only where the model had a free choice, which helps with code');
  addModelOptions(command).action(runDetect);
}

async function runDetect(paths: readonly string[], options: DetectOptions): Promise<void> {
  const { field, exclude, ignore: honourIgnoreFiles } = options;
  const settings = await settingsFrom(options);
  if (field !== undefined)
    return (await import('./detect-records')).detectRecords(paths, settings, { ...options, field });
  const stdin = paths.includes(STDIN) && { path: STDIN, bytes: await readLimited(STDIN, checkTextSize) };
  const targets = paths.map((path) => (path === STDIN && stdin ? stdin : path));
  const request = { ...settings, targets, exclude, honourIgnoreFiles };
  const printer = createPrinter(options.format);
  const outcomes: FileOutcome[] = [];
  const onOutcome = (outcome: FileOutcome, total: number): void => {
    outcomes.push(outcome);
    if ('failure' in outcome) tell(outcome.failure.message);
    if (outcome.kind === 'report') printer.file(outcome.report, total);
    if (total > 1) showProgress(`Checked ${outcomes.length} of ${total} files`);
  };
  let cancelled = false;
  const scan = async (signal: AbortSignal): Promise<void> =>
    options.deep
      ? (await import('./deep-scan')).deepScan(request, options, onOutcome, signal)
      : scanFiles(request, onOutcome, signal);
  await interruptibly(scan).catch((error: unknown) => {
    cancelled = hasCode(error, 'cancelled');
    if (!cancelled) throw error;
  });

  const results = collectOutcomes(outcomes, cancelled);
  printer.end(results);
  const matches = results.reports.some(
    ({ verdict }) => (verdict === 'marked' ? 'marked' : 'unmarked') === options.failOn,
  );
  // A run with files missing must not pass for a complete one.
  const isUnproven = options.failOn !== undefined && !matches && Boolean(results.unreadable?.length);
  if (cancelled || results.failures.length > 0 || isUnproven) process.exitCode = STATUS.error;
  else if (matches) process.exitCode = STATUS.failOnMatched;
}

async function settingsFrom(options: DetectOptions): Promise<ScanSettings> {
  const { alpha, encoding, ids } = options;
  checkAlpha(alpha);
  const test = testNamed(options.test);
  const keys: LocatedKey[] = [];
  for (const path of options.key) {
    const key = await readKey(path, options.tokenizer ?? options.model);
    if (ids) checkReadsIds(key);
    keys.push(await (ids ? locateKeyForIds(key) : locateKey(key)));
  }
  return { keys, options: { alpha, test }, encoding, ids };
}
