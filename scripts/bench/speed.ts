import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { printTable } from './figures';
import { BENCH_CACHE } from './human-text';
import { strongEssay } from './marked-text';
import type { Measurement } from './speed-probe';

const MB = 1024 * 1024;

export async function benchSpeed(prose: readonly string[]): Promise<void> {
  const { text: essay, key } = await strongEssay();
  // Built as the product is, and run in a new process each time, so that peak memory is one scan's.
  const probe = join(BENCH_CACHE, 'speed-probe.js');
  buildSync({ entryPoints: [join(__dirname, 'speed-probe.ts')], outfile: probe, bundle: true, platform: 'node' });
  const measure = (text: string, withBaseline: boolean): Measurement => {
    const path = join(BENCH_CACHE, 'speed.txt');
    writeFileSync(path, text);
    const args = ['--expose-gc', probe, path, JSON.stringify(key), String(withBaseline)];
    return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as Measurement;
  };

  const texts: [string, number, (text: string) => string][] = [
    ['1.6 MB', 1.6, (text) => text],
    ['16 MB', 16, (text) => text],
    ['16 MB on one line', 16, (text) => text.replaceAll('\n', ' ')],
    ['16 MB with typographic quotes', 16, (text) => text.replaceAll("'", '’')],
    ['64 MB', 64, (text) => text],
  ];
  const rows = texts.map(([name, size, change]) => {
    const { scanMs, baselineMs, peakBytes, passages } = measure(
      change(textOfSize(prose, size * MB - 1000, essay)),
      size <= 16,
    );
    const ratio = baselineMs === undefined ? '' : (scanMs / baselineMs).toFixed(2);
    return [name, passages, scanMs.toFixed(0), baselineMs?.toFixed(0) ?? '', ratio, (peakBytes / MB).toFixed(0)];
  });
  printTable(
    'A full scan, passages included',
    ['Text', 'Passages', 'Scan (ms)', 'Regex (ms)', 'Ratio', 'Peak memory (MB)'],
    rows,
  );
}

/** ASCII prose with one passage in the middle. Each reuse of the corpus shifts its letters, so its grams are new. */
export function textOfSize(prose: readonly string[], bytes: number, passage: string): string {
  const corpus = prose.join('\n\n').replace(/[^\n -~]/g, ' ');
  let text = '';
  for (let shift = 0; text.length < bytes; shift++) {
    text +=
      shift === 0
        ? corpus
        : corpus.replace(/[a-z]/g, (letter) => String.fromCharCode(97 + ((letter.charCodeAt(0) - 97 + shift) % 26)));
  }
  const middle = text.indexOf('\n\n', bytes / 2);
  return `${text.slice(0, middle)}\n\n${passage.replace(/[^\n -~]/g, ' ')}${text.slice(middle, bytes - passage.length)}`;
}
