import { createReadStream, readFileSync, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { FiligreeError } from '../core/errors';
import { explainFileError } from './file-errors';

const SMALL_FILE_BYTES = 2 ** 16;

/** Reads a file or a pipe, and stops as soon as `requireSize` refuses it. */
export async function readWithin(
  path: string,
  requireSize: (size: number) => void,
  stream?: Readable,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stats = stream ? undefined : statSync(path);
    // For a key file, setting up a stream would be nearly all of the time.
    if (stats?.isFile() && stats.size > 0 && stats.size <= SMALL_FILE_BYTES) {
      requireSize(stats.size);
      return readFileSync(path);
    }
    for await (const chunk of (stream ?? createReadStream(path)) as AsyncIterable<Buffer>) {
      requireSize((size += chunk.length));
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof FiligreeError ? error : explainFileError(error, path);
  }
  return Buffer.concat(chunks);
}
