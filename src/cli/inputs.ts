import { existsSync, readdirSync } from 'node:fs';
import { sep, win32 } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { decodeText } from '../core/text/decode';
import { requireTextSize } from '../core/limits';
import { readWithin } from '../files/read-within';

export const STDIN = '-';

export async function readText(path: string, encoding?: string): Promise<string> {
  return decodeText(await readLimited(path, requireTextSize), nameOf(path), encoding).text;
}

/** Reads a file, a pipe or standard input, and stops as soon as `requireSize` refuses it. */
export function readLimited(path: string, requireSize: (size: number, source: string) => void): Promise<Buffer> {
  return readWithin(path, (size) => requireSize(size, nameOf(path)), path === STDIN ? process.stdin : undefined);
}

export function nameOf(path: string): string {
  return path === STDIN ? 'Standard input' : path;
}

/** Does what a Unix shell does with `*` and `?`, since Windows' shells do not. A pattern that fits nothing stays. */
export function expandWildcards(path: string, platform: string = process.platform): string[] {
  const { root } = win32.parse(path);
  const steps = path.slice(root.length).split(/[\\/]+/);
  if (platform !== 'win32' || !steps.some((step) => /[*?]/.test(step))) return [path];
  let found = [root];
  for (const step of steps)
    found = found.flatMap((at) => namesIn(at, step).map((name) => (at === root ? at : at + sep) + name));
  found = found.filter((each) => existsSync(each));
  return found.length > 0 ? found : [path];
}

function namesIn(folder: string, pattern: string): string[] {
  if (!/[*?]/.test(pattern)) return [pattern];
  const source = pattern.replace(/\*+|[^\w]/gu, (sign) =>
    sign === '?' ? '.' : sign.startsWith('*') ? '.*' : `\\u{${sign.codePointAt(0)?.toString(16)}}`,
  );
  const fits = new RegExp(`^${pattern.startsWith('.') ? '' : '(?!\\.)'}${source}$`, 'iu');
  try {
    return readdirSync(folder || '.')
      .filter((name) => fits.test(name))
      .sort();
  } catch {
    return [];
  }
}

/** For an argument that names one file. */
export function toOnePath(pattern: string): string {
  const paths = expandWildcards(pattern);
  if (paths.length === 1) return paths[0];
  throw new InvalidArgumentError(`It fits ${paths.length} files. Name one.`);
}

export function toNumber(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number.');
}

export function toPositive(text: string): number {
  if (toNumber(text) > 0) return Number(text);
  throw new InvalidArgumentError('It must be above 0.');
}

export function toWholeUpTo(highest: number, lowest: number = 0): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${lowest} to ${highest}.`);
  };
}

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
