import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { plural } from '../core/detection/wording';
import { FiligreeError, toFailure } from '../core/errors';
import { inertLine } from '../core/text/escapes';
import { serverRoot } from '../engines/remote/spec';
import {
  BUNDLED_CONFIGS,
  bundledConfigPath,
  type ModelChoice,
  readConfig,
  withKeysLocated,
} from '../lab/config/config';
import { groupBy } from '../lab/group-by';
import { REPORT_FILE } from '../lab/plan';
import { describeProgress, type LabProgress } from '../lab/progress';
import { asDecimal, asPercent, asSize, describeCell, formatValue } from '../lab/report/figures';
import type { LabResults } from '../lab/results';
import type { WriterSpec } from '../worker/protocol';
import { toOnePath } from './inputs';
import { addWriterOptions, type WriterOptions, findWriter } from './writer';
import { locateKey } from './key-input';
import { addSimulateCommand } from './lab-simulate';
import { withWorker } from './model';
import { colours, interruptibly, jsonLine, print, showProgress, tell } from './terminal';

interface RunOptions extends WriterOptions {
  readonly results?: string;
  readonly json?: boolean;
  readonly judgeServer?: string;
}

export function addLabCommand(program: Command): void {
  const lab = program.command('lab').description('compare schemes and tests');
  const run = lab
    .command('run')
    .description('measure the size, quality and tamper resistance of schemes; run it again to resume')
    .argument('<config>', `a YAML file, or a bundled one: ${Object.keys(BUNDLED_CONFIGS).join(', ')}`, toOnePath)
    .option('--results <dir>', "where the report and data go, in place of the config's folder")
    .option('--json', 'print the results as JSON');
  addWriterOptions(run)
    .option('--judge-server <url>', "the judge's server, with its API key in FILIGREE_JUDGE_API_KEY")
    .action(runConfig);
  addSimulateCommand(lab);
}

async function runConfig(name: string, options: RunOptions): Promise<void> {
  const isBundled = Object.hasOwn(BUNDLED_CONFIGS, name) && !statSync(name, { throwIfNoEntry: false })?.isFile();
  const config = await readConfig(isBundled ? bundledConfigPath(dirname(__dirname), name) : name, process.cwd());
  config.plan.warnings.forEach(tell);
  const plan = await withKeysLocated(
    { ...config.plan, folder: resolve(options.results ?? config.plan.folder) },
    locateKey,
  );
  const { model = options.server === undefined ? config.writer.model : undefined, server = config.writer.server } =
    options;
  const writer = await writerFor({ model, server }, options);
  const { judgeServer } = options;
  const judged =
    judgeServer === undefined
      ? config.judge
      : { model: config.judge?.server && config.judge.model, server: judgeServer };
  const judge = judged && (await writerFor(judged, options));

  const logProgress = createProgressLog();
  const results = await withWorker(options.verbose, (worker) =>
    interruptibly((signal) =>
      worker.call(
        'lab',
        { plan, writer, judge },
        { signal, onProgress: (event) => ('warning' in event ? tell(event.warning) : logProgress(event)) },
      ),
    ),
  ).catch((error: unknown) => {
    const { code, message } = toFailure(error);
    if (code === 'cancelled') throw new FiligreeError(code, 'Stopped. Run the same command to go on from here.');
    throw code === 'server-key-needed' ? new FiligreeError(code, `${message} ${ONLY_NAMED_SERVERS}`) : error;
  });
  print(options.json ? jsonLine(results) : describeResults(results));
  tell(`The report is ${join(plan.folder, REPORT_FILE)}`);
}

const ONLY_NAMED_SERVERS = 'An API key goes only to a server that you name with --server or --judge-server.';

/** A config may be a stranger's, so a server that only it names gets no API key. */
async function writerFor({ model, server }: ModelChoice, options: RunOptions): Promise<WriterSpec> {
  const isNamedBy = (flag?: string): boolean => !!flag && !!server && serverRoot(flag) === serverRoot(server);
  const isWriters = isNamedBy(options.server);
  const spec = await findWriter({ ...options, model, server }, isWriters ? undefined : 'FILIGREE_JUDGE_API_KEY');
  if (spec.kind !== 'server' || isWriters || isNamedBy(options.judgeServer)) return spec;
  return { ...spec, server: { ...spec.server, apiKey: undefined } };
}

const LOG_INTERVAL_MS = 30_000;

/** A long run is often sent to a log file, which gets a line now and then. */
function createProgressLog(): (progress: LabProgress) => void {
  let [loggedAt, loggedStage] = [0, ''];
  return (progress) => {
    if (process.stderr.isTTY) return showProgress(describeProgress(progress));
    if (progress.stage === loggedStage && progress.done < progress.total && Date.now() - loggedAt < LOG_INTERVAL_MS)
      return;
    [loggedAt, loggedStage] = [Date.now(), progress.stage];
    tell(describeProgress(progress));
  };
}

function describeResults({ rows }: LabResults): string {
  const headings = ['entry', 'test', 'detected', 'size', 'false alarms', 'quality', 'tamper resistance'];
  const sections = [...groupBy(rows, describeCell)].map(([cell, group]) => {
    const lines = [
      headings,
      ...group.map((row) => [
        inertLine(row.entry),
        row.test,
        formatValue(row.detected, asPercent),
        formatValue(row.size, asSize),
        formatValue(row.falseAlarms, asPercent),
        formatValue(row.relativeQuality ?? row.quality, asPercent),
        formatValue(row.tamperResistance, asDecimal),
      ]),
    ];
    const widths = headings.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
    const aligned = lines.map((line) =>
      line.map((text, column) => (column < 2 ? text.padEnd(widths[column]) : text.padStart(widths[column]))).join('  '),
    );
    return [colours.bold(`${inertLine(cell)}: ${plural(group[0].texts, 'text')} each`), ...aligned, ''].join('\n');
  });
  return sections.join('\n');
}
