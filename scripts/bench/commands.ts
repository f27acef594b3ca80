import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { validateKey } from '../../src/core/keys/key';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { bundle, DIST, OWN_TARGET } from '../lib/bundle';
import { launchChromium } from '../lib/chromium';
import { findOnPath } from '../lib/shell';
import { ensureSmallModel } from '../model/small-model';
import { median, printTable, times } from './figures';
import { strongEssay, seededKey } from './marked-text';
import { textOfSize } from './speed';
import { LEFTHASH, SYNTHID } from './token-forms';

const LARGE_BYTES = 40e6;
const PDF_BYTES = 5e6;
/** The command's own process tells its peak memory, threads included. On Linux, maxRSS would count its parent's too. */
const TELL_PEAK = `import { isMainThread } from 'node:worker_threads';
  import { readFileSync } from 'node:fs';
  const peak = () => process.platform === 'linux'
    ? /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;
  if (isMainThread) process.on('exit', () => console.error('peak', peak()));`;
export const WITH_PEAK = `--import=data:text/javascript,${encodeURIComponent(TELL_PEAK)}`;

export function peakBytesIn(stderr: string): number {
  return 1024 * Number(/peak (\d+)/.exec(stderr)?.[1]);
}

type Command = readonly [program: string, ...args: string[]];

interface Case {
  readonly title: string;
  readonly ours: Command;
  readonly against: readonly [title: string, Command];
  readonly rounds: number;
  readonly isFirstRun?: true;
}

/** Whole commands, each timed in turn with what it is held against. Needs ripgrep, wc and pdftotext. */
export async function benchCommands(prose: readonly string[]): Promise<void> {
  const lacking = ['rg', 'wc', 'pdftotext'].find((name) => !findOnPath(name));
  if (lacking) throw new Error(`This part needs ${lacking} on the PATH.`);
  await bundle([OWN_TARGET]);
  const folder = mkdtempSync(join(tmpdir(), 'filigree-bench-'));
  const cache = join(folder, 'cache');
  const run = ([program, ...args]: Command, env: NodeJS.ProcessEnv = {}): { ms: number; stderr: string } => {
    const started = performance.now();
    const { status, stderr } = spawnSync(program, args, {
      cwd: folder,
      // Extra certificates slow every start of Node, which would flatter the ratios to it.
      env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, FILIGREE_CACHE: cache, ...env },
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(stderr);
    return { ms: performance.now() - started, stderr };
  };
  const compare = ({ ours, against, rounds, isFirstRun }: Case, env?: NodeJS.ProcessEnv): number[] => {
    const pairs = times(rounds + 1, () => {
      if (isFirstRun) rmSync(cache, { recursive: true, force: true });
      return [run(ours, env).ms, run(against[1], env).ms];
    }).slice(1);
    return [pairs.map(([a]) => a), pairs.map(([, b]) => b), pairs.map(([a, b]) => a / b)].map(median);
  };

  try {
    await writeFiles(folder, prose);
    const { NODE_EXTRA_CA_CERTS } = process.env;
    const rows = cases().map((each) => {
      const [ours, theirs, ratio] = compare(each);
      const withCertificates = NODE_EXTRA_CA_CERTS ? compare(each, { NODE_EXTRA_CA_CERTS })[2].toFixed(1) : '';
      return [each.title, each.against[0], ours.toFixed(0), theirs.toFixed(0), ratio.toFixed(1), withCertificates];
    });
    printTable('Whole commands', ['detect on', 'Against', 'ms', 'Its ms', 'Ratio', 'With NODE_EXTRA_CA_CERTS'], rows);
    const peaks = ['large.txt', 'curly.txt'].map((file) => {
      const [node, ...args] = detect(file);
      const peak = peakBytesIn(run([node, WITH_PEAK, ...args]).stderr);
      return [file, (peak / 1e6).toFixed(0), (peak / LARGE_BYTES).toFixed(1)];
    });
    printTable('Peak memory', ['File', 'MB', 'Times its size'], peaks);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function detect(path: string, ...keys: string[]): Command {
  const flags = (keys.length > 0 ? keys : ['key']).flatMap((key) => ['--key', `${key}.json`]);
  return [process.execPath, join(DIST, 'cli.js'), 'detect', ...flags, path];
}

function cases(): Case[] {
  const start = { against: ['`node -e 0`', [process.execPath, '-e', '0']], rounds: 15 } as const;
  const first = { ...start, rounds: 3, isFirstRun: true } as const;
  const large = (file: string): Omit<Case, 'title'> => ({
    ours: detect(file),
    against: ['`wc -w`', ['wc', '-w', file]],
    rounds: 5,
  });
  return [
    { title: 'One short file, first run', ours: detect('short.txt'), ...first },
    { title: 'One short file', ours: detect('short.txt'), ...start },
    { title: 'The same with a SynthID key, first run', ours: detect('short.txt', 'synthid'), ...first },
    { title: 'The same with a SynthID key', ours: detect('short.txt', 'synthid'), ...start },
    { title: 'The same with a green-list key', ours: detect('short.txt', 'green'), ...start },
    { title: '250 words with 10,000 tags', ours: [...detect('short.txt'), '--tags', 'tags.txt'], ...start },
    {
      title: '10,000 files of 1 KB',
      ours: detect('many'),
      against: ['`rg -c -w the`', ['rg', '-c', '-w', 'the', 'many']],
      rounds: 5,
    },
    { title: '40 MB with one passage', ...large('large.txt') },
    { title: 'The same with typographic quotes', ...large('curly.txt') },
    {
      title: 'A PDF of 5 MB',
      ours: detect('large.pdf'),
      against: ['`pdftotext`', ['pdftotext', 'large.pdf', 'printed.txt']],
      rounds: 3,
    },
    {
      title: '1 MB with 100 keys',
      ours: detect('medium.txt', ...times(100, (at) => `keys/${at}`)),
      against: ['One key', detect('medium.txt', 'keys/0')],
      rounds: 7,
    },
  ];
}

async function writeFiles(folder: string, prose: readonly string[]): Promise<void> {
  const { text: essay, key } = await strongEssay();
  const tokenizer = await ensureSmallModel();
  const write = (name: string, contents: string): void => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  };
  const text = textOfSize(prose, LARGE_BYTES, essay);
  write('large.txt', text);
  write('curly.txt', text.replaceAll("'", '’'));
  await printToPdf(text, join(folder, 'large.pdf'));
  write('medium.txt', text.slice(0, 1e6));
  write('short.txt', text.slice(0, 1500));
  times(10_000, (at) => write(`many/${at % 100}/${at}.txt`, text.slice(1000 * at, 1000 * at + 1000)));
  write('tags.txt', times(10_000, (at) => `customer ${at}`).join('\n'));
  write('key.json', formatKeyFile(key));
  times(100, (at) => write(`keys/${at}.json`, formatKeyFile(seededKey(`key ${at}`))));
  // They name no device, so each is tried.
  for (const [name, [, scheme, paramsFor]] of Object.entries({ synthid: SYNTHID, green: LEFTHASH }))
    write(
      `${name}.json`,
      formatKeyFile(validateKey({ filigree: 1, scheme, params: paramsFor(1234567), tokenizer }, name)),
    );
}

/** Chromium prints as much of the text as comes to about `PDF_BYTES`. */
async function printToPdf(text: string, path: string): Promise<void> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const print = async (length: number): Promise<number> => {
      const paragraphs = text.slice(0, length).replace(/[<&]/g, ' ').split(/\n+/);
      await page.setContent(paragraphs.map((paragraph) => `<p>${paragraph}</p>`).join(''));
      return (await page.pdf({ path })).length;
    };
    const sample = 5e5;
    await print((sample * PDF_BYTES) / (await print(sample)));
  } finally {
    await browser.close();
  }
}
