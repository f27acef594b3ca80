import { hash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { FiligreeError } from '../core/errors';
import type { Digest } from '../core/export/located-report';
import { checkIsText, SNIFF_BYTES } from '../core/text/decode';
import { checkContainerSize, checkTextSize } from '../core/text/limits';
import { release } from '../core/typed-arrays';
import { explainFileError } from '../files/file-errors';
import { mayHoldFiles, packagedFormatOf, type ReadDocument, readDocument } from '../formats/read';
import type { FileJob } from './scan-protocol';

export async function readFile({ path, bytes }: FileJob, encoding?: string): Promise<ReadDocument & Digest> {
  const contents = bytes ?? readBytes(path, encoding);
  const sha256 = hash('sha256', contents);
  const document = await readDocument(contents, path, encoding);
  if (!bytes) release(contents);
  return { ...document, sha256 };
}

/** Most files fit in here. */
const HEAD = Buffer.allocUnsafeSlow(SNIFF_BYTES);

/** Its size, or Infinity if that does not tell how long it takes, as for a pipe or an archive. */
export function quickSizeOf({ path, bytes }: FileJob): number {
  if (bytes) return mayHoldFiles(bytes, path) ? Infinity : bytes.length;
  let file: number | undefined;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return Infinity;
    return mayHoldFiles(readUpTo((file = openSync(path, 'r')), HEAD, 0), path) ? Infinity : stats.size;
  } catch {
    // It will fail at once.
    return 0;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Refuses a binary or oversized file from its first bytes and its size, before reading the rest. */
function readBytes(path: string, encoding: string | undefined): Buffer {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const head = readUpTo(file, HEAD, 0);
    if (head.length < SNIFF_BYTES) return Buffer.from(head);
    const checkSize = packagedFormatOf(head, path) ? checkContainerSize : checkTextSize;
    if (checkSize === checkTextSize) checkIsText(head, path, encoding);
    const { size } = fstatSync(file);
    checkSize(size, path);
    // A pipe has no size, so read on until a buffer is left unfilled.
    let bytes = head;
    for (let capacity = SNIFF_BYTES; bytes.length === capacity; checkSize(bytes.length, path)) {
      capacity = Math.max(2 * capacity, size + 1);
      const larger = Buffer.allocUnsafe(capacity);
      bytes = readUpTo(file, larger, bytes.copy(larger));
    }
    return bytes;
  } catch (error) {
    throw error instanceof FiligreeError ? error : explainFileError(error, path);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function readUpTo(file: number, buffer: Buffer, filled: number): Buffer {
  for (let count = 1; count > 0 && filled < buffer.length; filled += count) {
    count = readSync(file, buffer, filled, buffer.length - filled, null);
  }
  return buffer.subarray(0, filled);
}
