import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { requireValidAlpha } from '../core/detection/detect';
import { DEFAULT_ALPHA, type TestName } from '../core/detection/report';
import { testNamed } from '../core/detection/whole-text-tests';
import { FiligreeError, hasCode } from '../core/errors';
import { requireReadsIds } from '../core/keys/variants';
import { SCORE_NAMES } from '../core/stats/score-names';
import { requireContainerSize } from '../core/limits';
import { Checker } from '../scan/checker';
import { scan } from '../scan/scan';
import type { Outcome, ScanProgress, ScanSettings } from '../scan/scan-protocol';
import type { Source, Target } from '../sources/source';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { createPrinter, type Format, FORMATS } from './detect-output';
import { collect, expandWildcards, readLimited, STDIN, toNumber } from './inputs';
import { locateKey, locateKeyForIds, readKey, readSigner, readTags, type TagOptions } from './key-input';
import { addModelOptions, type ModelOptions } from './model-options';
import { addRecordOptions, type RecordOptions, searchFrom } from './record-options';
import { interruptibly, STATUS } from './terminal';

const FAIL_ON = ['marked', 'unmarked', 'match', 'reworded'] as const;
type FailOn = (typeof FAIL_ON)[number];

interface DetectOptions extends ModelOptions, TagOptions, Omit<RecordOptions, 'device'> {
  readonly signWith?: string;
  readonly deep?: boolean;
  readonly field?: string;
  readonly diff?: string;
  readonly key: readonly string[];
  readonly alpha: number;
  readonly test: TestName;
  readonly ids?: boolean;
  readonly tokenizer?: string;
  readonly format: Format;
  readonly failOn?: readonly FailOn[];
  readonly encoding?: string;
  readonly exclude?: readonly string[];
  readonly ignore: boolean;
}

export function addDetectCommand(program: Command): void {
  const command = program
    .command('detect')
    .description('find marked passages in files, folders, archives and changes')
    .argument('[path...]', 'files (text, PDF, Word, mail, zip, patches and more), folders, or - for standard input')
    .requiredOption('--key <file>', 'a key to look for; may be repeated', collect)
    .option('--tag <name>', "also look for this tag's key; may be repeated", collect)
    .option('--tags <file>', 'also look for these tags, one a line')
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
    .addOption(
      new Option(
        '--diff <range>',
        'check only what a change adds: main...HEAD, HEAD or --cached, as git diff takes them, or a patch',
      ).conflicts(['field', 'ids']),
    )
    .option('--tokenizer <id|dir>', 'for keys that mark tokens and name no tokenizer')
    .addOption(new Option('--json', 'print one line of JSON for each file').implies({ format: 'json' }))
    .addOption(new Option('--format <name>', 'how to print the results').choices(FORMATS).default('text'))
    .addOption(
      new Option('--fail-on <finding>', 'exit with 1 if any file is so, or has such a match; several take commas')
        .choices(FAIL_ON)
        .argParser(toFindings),
    )
    .addOption(
      new Option('--sign-with <file>', 'sign each result of --json or --format html with this key').conflicts([
        'field',
        'diff',
        'ids',
      ]),
    )
    .option('--encoding <name>', 'for files that are not UTF-8 and have no byte-order mark')
    .option('--exclude <pattern>', 'leave out what matches this .gitignore pattern; may be repeated', collect)
    .option('--no-ignore', 'also read the files that ignore files list')
    .option('--deep', 'score only where the model had a free choice, which helps with code');
  addRecordOptions(command, 'also look for what this record holds');
  addModelOptions(command).action(runDetect);
}

function toFindings(text: string): FailOn[] {
  const names = text.split(',') as FailOn[];
  if (names.every((name) => FAIL_ON.includes(name))) return names;
  throw new InvalidArgumentError(`Allowed choices are ${FAIL_ON.join(', ')}.`);
}

async function runDetect(paths: readonly string[], options: DetectOptions): Promise<void> {
  const { format, field, failOn } = options;
  if (paths.length === 0 && options.diff === undefined)
    throw new FiligreeError('bad-input', 'Name a path to check, or a change with --diff. (see --help)');
  const request = { ...(await settingsFrom(options)), ...(await sourceFrom(paths, options)) };
  const printer = createPrinter(format, request, await readSigner(options.signWith));
  const gate = new Gate(failOn, field !== undefined);
  const onProgress = (progress: ScanProgress): void | Promise<void> => {
    for (const outcome of progress.outcomes) gate.note(outcome);
    return printer.add(progress);
  };
  // A reader such as `head` may end the process early, and what was not seen must not pass.
  if (failOn) process.exitCode = STATUS.error;
  let cancelled = false;
  await interruptibly(async (signal) =>
    options.deep
      ? (await import('./deep-scan')).deepScan(request, options, (progress) => void onProgress(progress), signal)
      : scan(
          request,
          onProgress,
          signal,
          request.record?.embedder &&
            new Checker(request, { embed: (await import('../worker/embedding')).embedInChild(signal) }),
        ),
  )
    .catch((error: unknown) => {
      cancelled = hasCode(error, 'cancelled');
      if (!cancelled) throw error;
    })
    .finally(() => field !== undefined && paths.includes(STDIN) && process.stdin.destroy());
  process.exitCode = cancelled ? STATUS.error : gate.status;
  await printer.end(cancelled);
}

/** Works out the exit status. */
class Gate {
  private readonly seen = new Set<FailOn | 'failed' | 'unreadable' | 'read in part'>();

  constructor(
    private readonly failOn: readonly FailOn[] | undefined,
    private readonly isLog: boolean,
  ) {}

  note(outcome: Outcome): void {
    if (outcome.kind === 'failed' || outcome.kind === 'unreadable') this.seen.add(outcome.kind);
    if (outcome.kind !== 'report') return;
    this.seen.add(outcome.report.verdict === 'marked' ? 'marked' : 'unmarked');
    for (const { kind } of outcome.report.matches ?? []) this.seen.add(kind === 'same' ? 'match' : kind);
    if (outcome.report.unread) this.seen.add('read in part');
  }

  get status(): number {
    const { failOn, seen } = this;
    if (seen.has('failed')) return STATUS.error;
    if (!failOn) return STATUS.ran;
    // An empty log is as unmarked as an empty file.
    if (failOn.some((finding) => seen.has(finding)) || (failOn.includes('unmarked') && this.isLog && seen.size === 0))
      return STATUS.failOnMatched;
    // A mark may hide in a part that was not read. A file that is marked stays so, whatever that part holds.
    return seen.has('unreadable') || (failOn.some((finding) => finding !== 'unmarked') && seen.has('read in part'))
      ? STATUS.error
      : STATUS.ran;
  }
}

async function sourceFrom(paths: readonly string[], options: DetectOptions): Promise<Source> {
  const { field, diff, exclude, ignore: honourIgnoreFiles } = options;
  const common = { field, exclude, honourIgnoreFiles };
  const isPatch = diff !== undefined && isPatchFile(diff);
  if (diff !== undefined && !isPatch)
    return { ...common, targets: paths, diff: { range: diff, folder: process.cwd(), relative: true } };
  if (isPatch && paths.length > 0)
    throw new FiligreeError('bad-input', 'A patch is checked whole. Name no path beside it.');
  const named = new Set(isPatch ? [diff] : paths.flatMap((path) => expandWildcards(path)));
  const stdin: Target | false = named.has(STDIN) && {
    origin: { path: STDIN },
    ...(field === undefined
      ? { content: { bytes: await readLimited(STDIN, requireContainerSize) } }
      : { stream: process.stdin }),
  };
  return { ...common, targets: [...named].map((path) => (path === STDIN && stdin ? stdin : path)) };
}

/** A branch may have the name of a file, which is then seldom called a patch. */
function isPatchFile(given: string): boolean {
  if (given === STDIN) return true;
  const stats = given === '' ? undefined : statSync(given, { throwIfNoEntry: false });
  return stats !== undefined && !stats.isDirectory() && (!stats.isFile() || /[./\\]|patch|diff/i.test(given));
}

async function settingsFrom(options: DetectOptions): Promise<ScanSettings> {
  const { alpha, encoding, ids } = options;
  requireValidAlpha(alpha);
  const test = testNamed(options.test);
  const keys: LocatedKey[] = [];
  for (const path of new Set(options.key)) {
    const key = await readKey(await throughWorktree(path), options.tokenizer ?? options.model);
    if (ids) requireReadsIds(key);
    keys.push(await (ids ? locateKeyForIds(key) : locateKey(key)));
  }
  const needed = { match: options.store === undefined && '--store', reworded: !options.reworded && '--reworded' };
  for (const [finding, flag] of Object.entries(needed))
    if (flag && options.failOn?.includes(finding as FailOn))
      throw new FiligreeError('bad-setting', `--fail-on ${finding} needs ${flag}.`);
  const [tags, record] = [await readTags(options, keys), await searchFrom(options, keys)];
  return { keys, options: { alpha, test, tags }, encoding, ids, record };
}

/** A hook keeps its key in `.git`, which in a worktree or a submodule is only a file that points to that folder. */
async function throughWorktree(path: string): Promise<string> {
  const inside = /^(?:\.[/\\])?\.git[/\\](.+)/.exec(path)?.[1];
  if (!inside || !statSync('.git', { throwIfNoEntry: false })?.isFile()) return path;
  const { Git } = await import('../sources/git');
  return resolve(await new Git({ folder: '.' }).line('rev-parse', '--git-common-dir'), inside);
}
