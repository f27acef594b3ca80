import type { FileHandle } from 'node:fs/promises';
import { type BitDepth, encodeWaveFromBuffer, type SampleFormat } from '@echogarden/wave-codec';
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
  /** What is wrong with the file, and did not stop its reading. A pass over `blocks` may add to it. */
  readonly warnings: ReadonlySet<string>;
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

export async function* pieces(file: InputFile, start: number, end: number, size: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += size) yield await readBytes(file, at, Math.min(size, end - at));
}

const MAX_CHANNELS = 64;
const [MIN_RATE, MAX_RATE] = [1000, 768_000];

export function requireSupportedFormat({ path }: InputFile, channels: number, sampleRate: number): void {
  if (channels >= 1 && channels <= MAX_CHANNELS && sampleRate >= MIN_RATE && sampleRate <= MAX_RATE) return;
  throw new FiligreeError(
    'bad-input',
    `${path} claims ${channels} channels at ${sampleRate} Hz. Export it with 1 to ${MAX_CHANNELS} channels at ${MIN_RATE} to ${MAX_RATE} Hz.`,
  );
}

export function cutWarning({ path }: InputFile, promisedSeconds: number, seconds: number): string {
  return `${path} is cut short: its header promises ${promisedSeconds.toFixed(2)} s and it holds ${seconds.toFixed(2)} s. That much was read.`;
}

export function undecodedWarning({ path }: InputFile): string {
  return `${path} is damaged: some of its frames cannot be decoded. The rest was read.`;
}

/** The header and the tail of a WAV copy of a file that is not WAV. */
export function plainWav(format: AudioFormat): Pick<AudioSource, 'format' | 'wavHead' | 'wavTail'> {
  const { sampleRate, channels, bitDepth, sampleFormat } = format;
  const head = encodeWaveFromBuffer(new Uint8Array(), sampleRate, channels, bitDepth, sampleFormat);
  return { format, wavHead: () => [head], wavTail: () => [] };
}

export function truncatedError({ path }: InputFile, detail: string): FiligreeError {
  return new FiligreeError('bad-input', `${path} is cut short: ${detail}. Copy or export it again.`);
}

export function damagedError({ path }: InputFile, detail: string): FiligreeError {
  return new FiligreeError('bad-input', `${path} is damaged: ${detail}. Export it again as WAV, FLAC or MP3.`);
}
