import { bufferToFloat32Channels, decodeWaveToBuffer, SampleFormat } from '@echogarden/wave-codec';
import { FiligreeError } from '../../../core/errors';
import { deinterleave } from '../samples';
import {
  type AudioFormat,
  type AudioSource,
  requireSupportedFormat,
  cutWarning,
  damagedError,
  type InputFile,
  pieces,
  readBytes,
  truncatedError,
} from './source';

const BLOCK_BYTES = 1 << 18;
const MAX_CHUNKS = 1000;

/** The library wants a whole file in memory, so the chunks are found here and handed to it in pieces. */
export async function openWav(file: InputFile): Promise<AudioSource> {
  const { format, start, declared, patches } = await findData(file);
  const { channels, bitDepth, sampleFormat, sampleRate } = format;
  const stride = (channels * bitDepth) / 8;
  const present = file.size - start;
  const size = declared === 0 ? present : Math.min(declared, present);
  const end = start + size + (size % 2);
  const warnings = new Set<string>();
  if (declared > present && !isPlaceholder(declared))
    warnings.add(cutWarning(file, declared / stride / sampleRate, present / stride / sampleRate));
  if (/RIFF.{4}WAVE/s.test((await readBytes(file, end - 1, BLOCK_BYTES)).toString('latin1')))
    warnings.add(
      `${file.path} has a second recording joined on, which players leave out, and which was not read. Join them with an audio editor.`,
    );
  const length = Math.floor(size / stride);
  return {
    format,
    length,
    warnings,
    async *blocks() {
      for await (const bytes of pieces(file, start, start + length * stride, BLOCK_BYTES - (BLOCK_BYTES % stride))) {
        const [samples] = bufferToFloat32Channels(bytes, 1, bitDepth, sampleFormat);
        if (sampleFormat === SampleFormat.Float && !allFinite(samples)) {
          throw damagedError(file, 'some samples are not finite numbers');
        }
        yield deinterleave(samples, channels);
      }
    },
    async *wavHead() {
      let at = 0;
      for await (const bytes of pieces(file, 0, start, BLOCK_BYTES)) {
        for (const [place, patch] of patches)
          if (place >= at && place < at + bytes.length) patch.copy(bytes, place - at);
        at += bytes.length;
        yield bytes;
      }
    },
    wavTail: () => pieces(file, end, file.size, BLOCK_BYTES),
  };
}

/** A program that writes to a pipe cannot know the size, and puts a large round number, or one just below it. */
function isPlaceholder(size: number): boolean {
  return (
    size >= 2 ** 32 * 1024 || [1e8, 2 ** 30].some((round) => (size + 8192) % round <= 8192 && size + 8192 >= round)
  );
}

function allFinite(samples: Float32Array): boolean {
  for (let n = 0; n < samples.length; n++) if (!Number.isFinite(samples[n])) return false;
  return true;
}

interface Data {
  readonly format: AudioFormat;
  readonly start: number;
  readonly declared: number;
  /** What a copy has in its header instead, by position: it is plain WAV, and uses every bit of its samples. */
  readonly patches: ReadonlyMap<number, Buffer>;
}

async function findData(file: InputFile): Promise<Data> {
  const patches = new Map([[0, Buffer.from('RIFF')]]);
  let format: AudioFormat | undefined;
  let longSize: number | undefined;
  for (let at = 12, count = 0; count < MAX_CHUNKS; count++) {
    const header = await readBytes(file, at, 8);
    if (header.length < 8) throw truncatedError(file, 'it ends before its first sample');
    const [name, size, start] = [header.toString('latin1', 0, 4), header.readUInt32LE(4), at + 8];
    if (name === 'data') {
      if (!format) throw damagedError(file, 'it does not say what format its samples have');
      return { format, start, declared: size === 0xffffffff ? (longSize ?? size) : size, patches };
    }
    if (name === 'ds64' && start + 16 <= file.size) {
      longSize = Number((await readBytes(file, start + 8, 8)).readBigUInt64LE());
      patches.set(at, Buffer.from('JUNK'));
    }
    if (name === 'fmt ' && start + size <= file.size) {
      format = parseFormat(file, await readBytes(file, start, Math.min(size - (size % 2), 40)));
      patches.set(start + 14, Buffer.of(format.bitDepth));
    }
    at = start + size + (size % 2);
  }
  throw damagedError(file, `it has no samples in its first ${MAX_CHUNKS} chunks`);
}

function parseFormat(file: InputFile, body: Buffer): AudioFormat {
  if (body.length < 16) throw damagedError(file, 'its format chunk is too small');
  // Samples of 12 or 20 bits fill the top of whole bytes.
  if ([1, 0xfffe].includes(body.readUInt16LE(0))) body[14] = 8 * Math.ceil(body[14] / 8);
  const { channelCount: channels, sampleRate, bitDepth, sampleFormat } = decodeFormat(file, body);
  requireSupportedFormat(file, channels, sampleRate);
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
