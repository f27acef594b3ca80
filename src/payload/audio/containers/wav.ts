import { bufferToFloat32Channels, decodeWaveToBuffer, SampleFormat } from '@echogarden/wave-codec';
import { FiligreeError } from '../../../core/errors';
import { deinterleave } from '../samples';
import { type AudioFormat, type AudioSource, damagedError, type InputFile, readBytes, truncatedError } from './source';

const BLOCK_BYTES = 1 << 18;
const MAX_CHUNKS = 1000;
const MAX_CHANNELS = 64;
const [MIN_RATE, MAX_RATE] = [1000, 768_000];

/** The library wants a whole file in memory, so the chunks are found here and handed to it in pieces. */
export async function openWav(file: InputFile): Promise<AudioSource> {
  const { format, start, declared } = await findData(file);
  const { channels, bitDepth, sampleFormat, sampleRate } = format;
  const stride = (channels * bitDepth) / 8;
  const present = file.size - start;
  const size = isPlaceholder(declared) && (declared === 0 || declared > present) ? present : declared;
  if (size > present) {
    const seconds = (bytes: number): string => (bytes / stride / sampleRate).toFixed(2);
    throw truncatedError(file, `its header promises ${seconds(size)} s and it holds ${seconds(present)} s`);
  }
  const length = Math.floor(size / stride);
  return {
    format,
    length,
    async *blocks() {
      for await (const bytes of pieces(file, start, start + length * stride, BLOCK_BYTES - (BLOCK_BYTES % stride))) {
        const [samples] = bufferToFloat32Channels(bytes, 1, bitDepth, sampleFormat);
        if (sampleFormat === SampleFormat.Float && !allFinite(samples)) {
          throw damagedError(file, 'some samples are not finite numbers');
        }
        yield deinterleave(samples, channels);
      }
    },
    wavHead: () => pieces(file, 0, start, BLOCK_BYTES),
    wavTail: () => pieces(file, start + size + (size % 2), file.size, BLOCK_BYTES),
  };
}

/** A program that writes to a pipe cannot know the size, and puts 0 or a number near 2^31 or 2^32. */
function isPlaceholder(size: number): boolean {
  return size === 0 || size === 0xffffffff || (size >= 0x7fffe000 && size <= 0x80000000);
}

function allFinite(samples: Float32Array): boolean {
  for (let n = 0; n < samples.length; n++) if (!Number.isFinite(samples[n])) return false;
  return true;
}

async function* pieces(file: InputFile, start: number, end: number, size: number): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += size) yield await readBytes(file, at, Math.min(size, end - at));
}

async function findData(file: InputFile): Promise<{ format: AudioFormat; start: number; declared: number }> {
  let format: AudioFormat | undefined;
  for (let at = 12, count = 0; count < MAX_CHUNKS; count++) {
    const header = await readBytes(file, at, 8);
    if (header.length < 8) throw truncatedError(file, 'it ends before its first sample');
    const [name, size, start] = [header.toString('latin1', 0, 4), header.readUInt32LE(4), at + 8];
    if (name === 'data') {
      if (!format) throw damagedError(file, 'it does not say what format its samples have');
      return { format, start, declared: size };
    }
    if (name === 'fmt ' && start + size <= file.size) {
      format = parseFormat(file, await readBytes(file, start, Math.min(size - (size % 2), 40)));
    }
    at = start + size + (size % 2);
  }
  throw damagedError(file, `it has no samples in its first ${MAX_CHUNKS} chunks`);
}

function parseFormat(file: InputFile, body: Buffer): AudioFormat {
  if (body.length < 16) throw damagedError(file, 'its format chunk is too small');
  const { channelCount: channels, sampleRate, bitDepth, sampleFormat } = decodeFormat(file, body);
  if (channels < 1 || channels > MAX_CHANNELS || sampleRate < MIN_RATE || sampleRate > MAX_RATE) {
    throw new FiligreeError(
      'bad-input',
      `${file.path} claims ${channels} channels at ${sampleRate} Hz. Export it with 1 to ${MAX_CHANNELS} channels at ${MIN_RATE} to ${MAX_RATE} Hz.`,
    );
  }
  if (body.readUInt16LE(12) !== (channels * bitDepth) / 8) {
    throw damagedError(file, 'its block size does not match its channels and depth');
  }
  return { channels, sampleRate, bitDepth, sampleFormat };
}

function decodeFormat({ path }: InputFile, body: Buffer): ReturnType<typeof decodeWaveToBuffer> {
  const empty = Buffer.concat([Buffer.from('RIFF....WAVEfmt ....'), body, Buffer.from('data\0\0\0\0')]);
  empty.writeUInt32LE(empty.length - 8, 4);
  empty.writeUInt32LE(body.length, 16);
  try {
    return decodeWaveToBuffer(empty);
  } catch {
    throw new FiligreeError(
      'bad-input',
      `${path} holds samples that Filigree cannot read (format ${body.readUInt16LE(0)}, ${body.readUInt16LE(14)} bits). Export it as PCM or float WAV.`,
    );
  }
}
