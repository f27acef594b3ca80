import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { askPeers } from '../conformance/python';
import { SMALL_MODEL } from '../model/small-model';
import { median, printTable, times } from './figures';
import { BENCH_CACHE, takeWords } from './human-text';
import { LEFTHASH, SELFHASH, SYNTHID } from './token-forms';
import type { Probe, Timing } from './token-speed-probe';

const RUNS = 3;

/** Needs the Python packages of `npm run conformance`, and installs them. */
export function benchPeerSpeed(prose: readonly string[]): void {
  // Built as the product is, and run in a new process each time, so that no cache has seen the text.
  const [script, input] = [join(BENCH_CACHE, 'token-speed-probe.js'), join(BENCH_CACHE, 'token-speed.json')];
  buildSync({
    entryPoints: [join(__dirname, 'token-speed-probe.ts')],
    outfile: script,
    bundle: true,
    platform: 'node',
  });
  const warmUp = takeWords(prose, 0, 2000).join('\n\n');
  const cases = (
    [
      [LEFTHASH, 2000],
      [LEFTHASH, 20_000],
      [SELFHASH, 5000],
      [SYNTHID, 2000],
      [SYNTHID, 20_000],
      [SYNTHID, 100_000],
    ] as const
  ).map(([form, words]) => {
    const text = takeWords(prose, prose.length >> 1, words).join('\n\n');
    return {
      title: form[0],
      probe: {
        scheme: form[1],
        params: JSON.stringify(form[2](1234567)),
        size: 49152,
        tokenizer: SMALL_MODEL,
        warm_up: warmUp,
        text,
      } satisfies Probe,
    };
  });
  const runs = times(RUNS, () => {
    const theirs = askPeers<number>(cases.map(({ probe }) => ({ call: 'time_detection', ...probe })));
    return cases.map(({ probe }, at) => {
      writeFileSync(input, JSON.stringify(probe));
      return {
        theirs: theirs[at],
        ...(JSON.parse(execFileSync(process.execPath, [script, input], { encoding: 'utf8' })) as Timing),
      };
    });
  });
  const rows = cases.map(({ title }, at) => {
    const typical = (field: keyof (typeof runs)[0][0]): number => median(runs.map((run) => run[at][field]));
    const rate = (seconds: number): string => Math.round(typical('tokens') / seconds).toLocaleString('en');
    const [theirs, ours] = [typical('theirs'), typical('seconds')];
    return [
      title,
      typical('tokens').toLocaleString('en'),
      rate(theirs),
      rate(ours),
      (theirs / ours).toFixed(1),
      (typical('editSeconds') / ours).toFixed(2),
    ];
  });
  printTable(
    'Detection, tokenising included, in tokens a second',
    ['Scheme', 'Tokens', 'transformers', 'Filigree', 'Ratio', 'After an edit, share of the time'],
    rows,
  );
}
