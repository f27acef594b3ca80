import { type Command, Option } from 'commander';
import { version } from '../../package.json';
import { SET_FILE } from '../copies/set';
import { traceLeak } from '../copies/trace';
import { DEFAULT_ALPHA } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import { signReport } from '../core/export/signed-report';
import { statementOfTrace, toTraceReport } from '../core/export/trace-report';
import { explainTrace, traceJson, traceTitle } from '../core/export/trace-result';
import { requireKnownEncoding } from '../core/text/decode';
import { inert, inertLine } from '../core/text/escapes';
import { requireContainerSize } from '../core/limits';
import { nameOf, readLimited, toNumber } from './inputs';
import { readKey, readSigner } from './key-input';
import { colours, jsonLine, print } from './terminal';

interface TraceOptions {
  readonly key: string;
  readonly copies: string;
  readonly alpha: number;
  readonly format: 'text' | 'json' | 'html';
  readonly signWith?: string;
  readonly encoding?: string;
}

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description('tell whose copy a leak came from')
    .argument('<leak>', 'a file of any format; - reads standard input')
    .requiredOption('--key <file>', 'the key that the copies were made with')
    .requiredOption('--copies <file>', `their ${SET_FILE}`)
    .option('--alpha <a>', 'the accepted chance of naming any innocent reader', toNumber, DEFAULT_ALPHA)
    .addOption(new Option('--json', 'print { verdict, readers }').implies({ format: 'json' }))
    .addOption(
      new Option('--format <name>', 'html shows the leak beside the copy')
        .choices(['text', 'json', 'html'])
        .default('text'),
    )
    .option('--sign-with <file>', 'sign the result of --json or --format html with this key')
    .option('--encoding <name>', 'for a file that is not UTF-8 and has no byte-order mark')
    .action(runTrace);
}

async function runTrace(path: string, { key, copies, alpha, format, signWith, encoding }: TraceOptions): Promise<void> {
  if (signWith !== undefined && format === 'text')
    throw new FiligreeError('bad-setting', '--sign-with needs --json or --format html.');
  if (encoding !== undefined) requireKnownEncoding(encoding);
  const [keys, signer] = [[await readKey(key)], await readSigner(signWith)];
  const trace = await traceLeak({
    copies,
    keys,
    leak: await readLimited(path, requireContainerSize),
    name: path,
    encoding,
    alpha,
  });
  const statement = statementOfTrace(trace);
  if (format === 'json') return print(jsonLine({ ...traceJson(trace), signed: await signer?.sign(statement) }));
  if (format === 'text')
    return print(
      `${[colours.bold(`${inertLine(nameOf(path))}: ${traceTitle(trace)}.`), ...explainTrace(trace)].join('\n  ')}\n`,
    );
  const page = inert(toTraceReport(trace, version));
  print(signer ? await signReport(page, [statement], signer) : page);
}
