import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { FiligreeError } from '../core/errors';
import { requireText, SNIFF_BYTES } from '../core/text/decode';
import { requireContainerSize, requireTextSize } from '../core/limits';
import { explainFileError } from '../files/file-errors';
import { packagedFormatOf } from '../formats/read';
import type { SourceDocument } from './document';

/** Of a document that is a file, on disk or at hand. */
export function bytesOf({ origin, content }: SourceDocument, encoding: string | undefined): Buffer {
  if (!content || !('bytes' in content)) return readBytes(origin.path, encoding);
  return Buffer.from(content.bytes.buffer, content.bytes.byteOffset, content.bytes.length);
}

/** Most files fit in here. */
const HEAD = Buffer.allocUnsafeSlow(SNIFF_BYTES);

/** A file's size and its first bytes, which last until the next read. Nothing for a pipe, which can be read only once. */
export function peekAt(document: SourceDocument): { head: Buffer; size: number } | undefined {
  const { origin, content } = document;
  const nothing = { head: HEAD.subarray(0, 0), size: 0 };
  if (content && 'bytes' in content)
    return { head: bytesOf(document, undefined).subarray(0, SNIFF_BYTES), size: content.bytes.length };
  if (content) return { ...nothing, size: 'text' in content ? content.text.length : 0 };
  let file: number | undefined;
  try {
    const stats = statSync(origin.path);
    return stats.isFile()
      ? { head: readUpTo((file = openSync(origin.path, 'r')), HEAD, 0), size: stats.size }
      : undefined;
  } catch {
    // Reading it will give the reason.
    return nothing;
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
    const requireSize = packagedFormatOf(head, path) ? requireContainerSize : requireTextSize;
    if (requireSize === requireTextSize) requireText(head, path, encoding);
    const { size } = fstatSync(file);
    requireSize(size, path);
    // A pipe has no size, so read on until a buffer is left unfilled.
    let bytes = head;
    for (let capacity = SNIFF_BYTES; bytes.length === capacity; requireSize(bytes.length, path)) {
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
