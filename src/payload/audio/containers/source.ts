import type { FileHandle } from 'node:fs/promises';
import type { BitDepth, SampleFormat } from '@echogarden/wave-codec';
import { FiligreeError } from '../../../core/errors';
import { explainFileError } from '../../../files/file-errors';
import type { Block } from '../samples';

export interface AudioFormat {
  readonly sampleRate: number;
  readonly channels: number;
  readonly bitDepth: BitDepth;
  readonly sampleFormat: SampleFormat;
}

export interface AudioSource {
  readonly format: AudioFormat;
  /** Samples in each channel. For MP3 it includes the encoder's padding, which `blocks` may leave out. */
  readonly length: number;
  /** Each call starts again from the first sample. */
  blocks(): AsyncIterable<Block>;
  /** What a WAV copy holds before its samples. It ends with the size of the data chunk. */
  wavHead(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** What a WAV copy holds after its samples. */
  wavTail(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface InputFile {
  readonly path: string;
  readonly size: number;
  readonly handle: FileHandle;
}

/** Fewer bytes come back only at the end of the file. */
export async function readBytes({ path, size, handle }: InputFile, start: number, count: number): Promise<Buffer> {
  const bytes = Buffer.alloc(Math.max(0, Math.min(count, size - start)));
  for (let filled = 0; filled < bytes.length;) {
    const { bytesRead } = await handle
      .read(bytes, filled, bytes.length - filled, start + filled)
      .catch((error: unknown) => Promise.reject(explainFileError(error, path)));
    if (bytesRead === 0) throw new FiligreeError('bad-input', `${path} shrank while it was being read. Try again.`);
    filled += bytesRead;
  }
  return bytes;
}

export function truncatedError({ path }: InputFile, detail: string): FiligreeError {
  return new FiligreeError('bad-input', `${path} is cut short: ${detail}. Copy or export it again.`);
}

export function damagedError({ path }: InputFile, detail: string): FiligreeError {
  return new FiligreeError('bad-input', `${path} is damaged: ${detail}. Export it again as WAV or MP3.`);
}
