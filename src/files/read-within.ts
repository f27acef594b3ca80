import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { FiligreeError } from '../core/errors';
import { explainFileError } from './file-errors';

/** Reads a file or a pipe, and stops as soon as `checkSize` refuses it. */
export async function readWithin(
  path: string,
  checkSize: (size: number) => void,
  stream: Readable = createReadStream(path),
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      checkSize((size += chunk.length));
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof FiligreeError ? error : explainFileError(error, path);
  }
  return Buffer.concat(chunks);
}
