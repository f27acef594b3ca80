import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { create as createTar } from 'tar';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { bundle, DIST, OWN_TARGET } from '../lib/bundle';
import { peakBytesIn, WITH_PEAK } from './commands';
import { median, printTable, times } from './figures';
import { seededKey } from './marked-text';
import { textOfSize } from './speed';

/** The whole command, on archives of many small files, and on files that unpack past the limit. */
export async function benchArchives(prose: readonly string[]): Promise<void> {
  await bundle([OWN_TARGET]);
  const folder = mkdtempSync(join(tmpdir(), 'filigree-bench-'));
  const detect = (path: string): { seconds: number; status: number | null; stderr: string } => {
    const started = performance.now();
    const args = [WITH_PEAK, join(DIST, 'cli.js'), 'detect', '--key', 'key.json', path];
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
    return { seconds: (performance.now() - started) / 1000, status, stderr };
  };
  try {
    writeFileSync(join(folder, 'key.json'), formatKeyFile(seededKey('archives')));
    writeSmallFiles(folder, textOfSize(prose, 1e7, ''));
    const ratios = ['many.zip', 'many.tar.gz'].map((name) => {
      const pairs = times(6, () => [detect(name).seconds, detect('many').seconds]).slice(1);
      const columns = [pairs.map(([a]) => a), pairs.map(([, b]) => b), pairs.map(([a, b]) => a / b)];
      return [name, ...columns.map((column) => median(column).toFixed(2))];
    });
    printTable('10,000 files of 1 KB', ['Archive', 'Seconds', 'As a folder', 'Ratio'], ratios);

    const refusals = Object.entries(bombs()).map(([title, bytes]) => {
      writeFileSync(join(folder, 'bomb'), bytes);
      const { seconds, status, stderr } = detect('bomb');
      if (status !== 2 || !stderr.includes('limit of 256 MB')) throw new Error(`${title} was not refused: ${stderr}`);
      return [title, seconds.toFixed(1), (peakBytesIn(stderr) / 1e6).toFixed(0)];
    });
    printTable('Refusing 1 GB of spaces', ['Packed as', 'Seconds', 'Peak memory, MB'], refusals);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function writeSmallFiles(folder: string, text: string): void {
  const files = times(
    10_000,
    (at) => [`many/${at}.txt`, Buffer.from(text.slice(1000 * at, 1000 * at + 1000))] as const,
  );
  mkdirSync(join(folder, 'many'));
  for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes);
  writeFileSync(join(folder, 'many.zip'), zipSync(Object.fromEntries(files)));
  createTar({ cwd: folder, file: join(folder, 'many.tar.gz'), gzip: true, sync: true }, ['many']);
}

function bombs(): Record<string, Uint8Array> {
  const spaces = Buffer.alloc(1e9, ' ');
  const piece = spaces.subarray(0, 1e7);
  const hundred = (bytes: Uint8Array): Uint8Array => zipSync(Object.fromEntries(times(100, (at) => [`${at}`, bytes])));
  return {
    gzip: gzipSync(spaces),
    'A zip of 100 files': hundred(piece),
    'A zip of 100 zips': hundred(zipSync({ a: piece })),
    'A PDF': pdfWith(deflateSync(spaces)),
    'A zip of 100 PDFs': hundred(pdfWith(deflateSync(piece))),
  };
}

/** With no table of its objects, which readers rebuild. */
function pdfWith(stream: Buffer): Buffer {
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Count 1 /Kids [3 0 R] >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents 4 0 R >>',
    `<< /Length ${stream.length} /Filter /FlateDecode >>\nstream\n${stream.toString('latin1')}\nendstream`,
  ];
  const body = objects.map((object, at) => `${at + 1} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.4\n${body}trailer << /Root 1 0 R >>\n%%EOF\n`, 'latin1');
}
