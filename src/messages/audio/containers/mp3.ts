import { SampleFormat } from '@echogarden/wave-codec';
import { MPEGDecoder } from 'mpg123-decoder';
import { frameAt, type Mp3Frame, promisedFrames, RUN_BYTES, startsRun } from './mp3-frames';
import {
  type AudioSource,
  cutWarning,
  damagedError,
  type InputFile,
  plainWav,
  readBytes,
  truncatedError,
  undecodedWarning,
} from './source';

const BATCH_BYTES = 1 << 15;

export async function openMp3(file: InputFile, start: number, signal?: AbortSignal): Promise<AudioSource> {
  let first: { frame: Mp3Frame; promised: number | undefined } | undefined;
  let [count, channels, isCut] = [0, 1, false];
  for await (const batch of frameBatches(file, start, () => (isCut = true))) {
    signal?.throwIfAborted();
    for (const { frame, bytes } of batch) {
      first ??= { frame, promised: promisedFrames(bytes, frame) };
      if (frame.sampleRate !== first.frame.sampleRate) throw damagedError(file, 'its sample rate changes midway');
      channels = Math.max(channels, frame.channels);
      count++;
    }
  }
  if (!first) throw truncatedError(file, 'it ends before its first sample');
  const { frame, promised } = first;
  const { sampleRate, samples } = frame;
  const warnings = new Set<string>();
  if (promised !== undefined && count < promised)
    warnings.add(cutWarning(file, (promised * samples) / sampleRate, ((count - 1) * samples) / sampleRate));
  else if (isCut)
    warnings.add(`${file.path} ends in the middle of a frame, so it may be cut short. The rest was read.`);
  return {
    ...plainWav({ sampleRate, channels, bitDepth: 16, sampleFormat: SampleFormat.PCM }),
    warnings,
    length: count * samples,
    async *blocks() {
      // Gapless decoding stops at the promised end, and would drop whatever was joined on after it.
      const decoder = new MPEGDecoder({ enableGapless: count - 1 === promised });
      await decoder.ready;
      try {
        for await (const batch of frameBatches(file, start)) {
          const { channelData, errors } = decoder.decode(Buffer.concat(batch.map(({ bytes }) => bytes)));
          if (errors.length > 0) warnings.add(undecodedWarning(file));
          yield channelData.slice(0, channels).map(clip);
        }
      } finally {
        decoder.free();
      }
    },
  };
}

/** A loud MP3 decodes past full scale. That excess is lost in any 16-bit copy, and is no part of the mark's noise. */
function clip(samples: Float32Array): Float32Array {
  for (let n = 0; n < samples.length; n++) if (Math.abs(samples[n]) > 1) samples[n] = Math.sign(samples[n]);
  return samples;
}

/** Whole frames only. Tags and other bytes between them are passed over. */
async function* frameBatches(
  file: InputFile,
  start: number,
  onCut?: () => void,
): AsyncGenerator<{ frame: Mp3Frame; bytes: Buffer }[]> {
  let inStep = true;
  for (let position = start; position < file.size;) {
    const bytes = await readBytes(file, position, BATCH_BYTES + RUN_BYTES);
    const batch = [];
    let at = 0;
    while (at < Math.min(BATCH_BYTES, bytes.length)) {
      const frame: Mp3Frame | undefined = inStep || startsRun(bytes, at) ? frameAt(bytes, at) : undefined;
      inStep = frame !== undefined;
      if (frame && at + frame.bytes > bytes.length) onCut?.();
      else if (frame) batch.push({ frame, bytes: bytes.subarray(at, at + frame.bytes) });
      at += frame?.bytes ?? 1;
    }
    position += at;
    if (batch.length > 0) yield batch;
  }
}
