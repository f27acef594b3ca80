import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { InvalidArgumentError } from 'commander';
import { FiligreeError } from '../core/errors';
import { decodeText } from '../core/text/decode';
import { checkTextSize } from '../core/text/limits';
import { explainFileError } from '../files/file-errors';

export const STDIN = '-';

export async function readText(path: string): Promise<string> {
  return decodeText(await readLimited(path, checkTextSize), nameOf(path)).text;
}

/** Reads a file, a pipe or standard input, and stops as soon as `checkSize` refuses it. */
export async function readLimited(path: string, checkSize: (size: number, source: string) => void): Promise<Buffer> {
  const stream: Readable = path === STDIN ? process.stdin : createReadStream(path);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      checkSize((size += chunk.length), nameOf(path));
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof FiligreeError ? error : explainFileError(error, path);
  }
  return Buffer.concat(chunks);
}

function nameOf(path: string): string {
  return path === STDIN ? 'Standard input' : path;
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
