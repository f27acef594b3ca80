import { open } from 'node:fs/promises';
import { bufferToFloat32Channels, float32ChannelsToBuffer } from '@echogarden/wave-codec';
import { FiligreeError } from '../../../core/errors';
import { type Block, energyOf, interleave } from '../samples';
import type { AudioSource } from './source';

export interface MarkedBlock {
  readonly original: Block;
  readonly marked: Block;
}

/** WAV counts bytes in 32 bits. The rest of the 4 GiB is left for the header and tags. */
const MAX_DATA_BYTES = 4e9;

export function requireFitsWav({ length, format }: AudioSource, path: string): void {
  if ((length * format.channels * format.bitDepth) / 8 > MAX_DATA_BYTES) {
    throw new FiligreeError('too-large', `${path} would make a WAV file of more than 4 GB. Split it first.`);
  }
}

/** Writes the marked samples in the source's format, and returns their SNR in dB after rounding and clipping. */
export async function writeWav(path: string, source: AudioSource, blocks: AsyncIterable<MarkedBlock>): Promise<number> {
  const { channels, bitDepth, sampleFormat } = source.format;
  const file = await open(path, 'w');
  let [size, signal, noise] = [0, 0, 0];
  const append = async (bytes: Uint8Array): Promise<void> => {
    await file.writeFile(bytes);
    size += bytes.length;
  };
  const putSize = async (position: number, value: number): Promise<void> => {
    const field = Buffer.alloc(4);
    field.writeUInt32LE(value);
    await file.write(field, 0, 4, position);
  };
  try {
    for await (const bytes of source.wavHead()) await append(bytes);
    const start = size;
    for await (const { original, marked } of blocks) {
      const bytes = float32ChannelsToBuffer([interleave(marked)], bitDepth, sampleFormat);
      const [stored] = bufferToFloat32Channels(bytes, 1, bitDepth, sampleFormat);
      original.forEach((samples, channel) => {
        signal += energyOf(samples);
        noise += squaredDistance(samples, stored.subarray(channel), channels);
      });
      await append(bytes);
    }
    const dataBytes = size - start;
    await append(new Uint8Array(dataBytes % 2));
    for await (const bytes of source.wavTail()) await append(bytes);
    await putSize(start - 4, dataBytes);
    await putSize(4, size - 8);
  } finally {
    await file.close();
  }
  return 10 * Math.log10(signal / noise);
}

function squaredDistance(samples: Float32Array, interleaved: Float32Array, channels: number): number {
  let total = 0;
  for (let n = 0; n < samples.length; n++) total += (samples[n] - interleaved[channels * n]) ** 2;
  return total;
}
