import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { bundle, DIST, OWN_TARGET } from '../lib/bundle';
import { peakBytesIn, WITH_PEAK } from './commands';
import { printTable, times } from './figures';
import { BENCH_CACHE, takeWords } from './human-text';
import { seededKey } from './marked-text';

/** The whole command, on logs of 100 MB and 1 GB. */
export async function benchRecords(prose: readonly string[]): Promise<void> {
  await bundle([OWN_TARGET]);
  const [log, key] = ['log.jsonl', 'log-key.json'].map((name) => join(BENCH_CACHE, name));
  mkdirSync(BENCH_CACHE, { recursive: true });
  writeFileSync(key, formatKeyFile(seededKey('log')));
  const lines = times(5000, (id) =>
    JSON.stringify({ id, choices: [{ message: { content: takeWords(prose, 3 * id, 300).join('\n\n') } }] }),
  );
  const block = `${lines.join('\n')}\n`;
  const blocks = Math.ceil(1e8 / Buffer.byteLength(block));
  const runs = [1, 10].map((size) => {
    writeFileSync(log, '');
    times(size * blocks, () => appendFileSync(log, block));
    const detect = ['detect', '--key', key, '--field', 'choices.0.message.content', '--json', log];
    const started = performance.now();
    const { stderr, status } = spawnSync(process.execPath, [WITH_PEAK, join(DIST, 'cli.js'), ...detect], {
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(stderr);
    const peak = peakBytesIn(stderr) / 1e6;
    return {
      megabytes: statSync(log).size / 1e6,
      records: size * blocks * lines.length,
      seconds: (performance.now() - started) / 1000,
      peak,
    };
  });
  rmSync(log);
  printTable(
    'detect --field on JSON Lines',
    ['MB', 'Records', 'Seconds', 'Against the first', 'Peak memory, MB'],
    runs.map(({ megabytes, records, seconds, peak }) => [
      megabytes.toFixed(0),
      records,
      seconds.toFixed(1),
      (seconds / runs[0].seconds).toFixed(1),
      peak.toFixed(0),
    ]),
  );
}
