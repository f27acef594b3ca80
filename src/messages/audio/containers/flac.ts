import { SampleFormat } from '@echogarden/wave-codec';
import { FLACDecoder } from '@wasm-audio-decoders/flac';
import type { Block } from '../samples';
import {
  type AudioSource,
  requireSupportedFormat,
  cutWarning,
  type InputFile,
  pieces,
  plainWav,
  readBytes,
  truncatedError,
  undecodedWarning,
} from './source';

/** Silence shrinks a thousandfold, so a piece is small. */
const PIECE_BYTES = 1 << 15;
const STREAM_INFO_END = 42;

/** `start` is where its signature stands. */
export async function openFlac(file: InputFile, start: number, signal?: AbortSignal): Promise<AudioSource> {
  const head = await readBytes(file, start, STREAM_INFO_END);
  if (head.length < STREAM_INFO_END) throw truncatedError(file, 'it ends before its first sample');
  const fields = head.readBigUInt64BE(18);
  const field = (shift: bigint, width: number): number => Number(BigInt.asUintN(width, fields >> shift));
  const [sampleRate, channels, bits, promised] = [field(44n, 20), field(41n, 3) + 1, field(36n, 5) + 1, field(0n, 36)];
  requireSupportedFormat(file, channels, sampleRate);
  const audioStart = await afterMetadata(file, start);
  const warnings = new Set<string>();

  async function* blocks(): AsyncGenerator<Block> {
    const decoder = new FLACDecoder();
    await decoder.ready;
    const take = ({ channelData, samplesDecoded, errors }: Awaited<ReturnType<FLACDecoder['flush']>>): Block[] => {
      const isSound = samplesDecoded > 0 && channelData.length === channels;
      if (errors.length > 0 || (samplesDecoded > 0 && !isSound)) warnings.add(undecodedWarning(file));
      return isSound ? [channelData] : [];
    };
    try {
      for await (const bytes of pieces(file, audioStart, file.size, PIECE_BYTES))
        yield* take(await decoder.decode(bytes));
      yield* take(await decoder.flush());
    } finally {
      decoder.free();
    }
  }

  // The header's count is 0 in a file that was written to a pipe, and too high in one that was cut.
  let length = 0;
  for await (const [samples] of blocks()) {
    signal?.throwIfAborted();
    length += samples.length;
  }
  if (length === 0) throw truncatedError(file, 'it ends before its first sample');
  if (length < promised) warnings.add(cutWarning(file, promised / sampleRate, length / sampleRate));
  const bitDepth = bits <= 16 ? 16 : bits <= 24 ? 24 : 32;
  return { ...plainWav({ sampleRate, channels, bitDepth, sampleFormat: SampleFormat.PCM }), length, warnings, blocks };
}

/** A cover picture could pass for frames. */
async function afterMetadata(file: InputFile, start: number): Promise<number> {
  let at = start + 4;
  for (let isLast = false, count = 0; !isLast && count < 1000; count++) {
    const header = await readBytes(file, at, 4);
    if (header.length < 4) break;
    isLast = header[0] >= 0x80;
    at += 4 + header.readUIntBE(1, 3);
  }
  return at;
}
