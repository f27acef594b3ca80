// The decoder neither counts channels nor notices a missing end, so the frame headers are read here too.
import { type InputFile, readBytes } from './source';

export interface Mp3Frame {
  readonly bytes: number;
  readonly samples: number;
  readonly sampleRate: number;
  readonly channels: number;
}

const MPEG1_KBITS = [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0];
const MPEG2_KBITS = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0];
const MPEG1_RATES = [44_100, 48_000, 32_000, 0];
/** By the header's version bits: MPEG 2.5, reserved, 2 and 1. */
const RATE_FACTORS = [0.25, 0, 0.5, 1];

/** So many headers in a row, each where the last one says, do not come about by chance. */
const RUN_FRAMES = 4;
export const RUN_BYTES = RUN_FRAMES * 1441;
const SEARCH_BYTES = 1 << 13;

/** The Layer III frame whose header is at `at`, if there is one. */
export function frameAt(bytes: Uint8Array, at: number): Mp3Frame | undefined {
  if (at + 4 > bytes.length || bytes[at] !== 0xff || (bytes[at + 1] & 0xe6) !== 0xe2) return undefined;
  const factor = RATE_FACTORS[(bytes[at + 1] >> 3) & 3];
  const sampleRate = factor * MPEG1_RATES[(bytes[at + 2] >> 2) & 3];
  const kbits = (factor === 1 ? MPEG1_KBITS : MPEG2_KBITS)[bytes[at + 2] >> 4];
  if (sampleRate === 0 || kbits === 0) return undefined;
  const samples = factor === 1 ? 1152 : 576;
  return {
    bytes: Math.floor((125 * samples * kbits) / sampleRate) + ((bytes[at + 2] >> 1) & 1),
    samples,
    sampleRate,
    channels: bytes[at + 3] >> 6 === 3 ? 1 : 2,
  };
}

export function startsRun(bytes: Uint8Array, start: number): boolean {
  for (let at = start, count = 0; count < RUN_FRAMES; count++) {
    const frame = frameAt(bytes, at);
    if (!frame) return false;
    at += frame.bytes;
  }
  return true;
}

/** Where the audio starts: after any ID3 tag, and after the remains of a frame that was cut. */
export async function findFirstFrame(file: InputFile): Promise<number | undefined> {
  const start = afterId3Tag(await readBytes(file, 0, 10));
  const bytes = await readBytes(file, start, SEARCH_BYTES + RUN_BYTES);
  for (let at = 0; at < SEARCH_BYTES; at++) if (startsRun(bytes, at)) return start + at;
  return undefined;
}

export function afterId3Tag(head: Buffer): number {
  return isId3Tag(head) ? 10 + head.subarray(6, 10).reduce((size, byte) => 128 * size + byte, 0) : 0;
}

export function isId3Tag(head: Buffer): boolean {
  return head.length >= 10 && head.toString('latin1', 0, 3) === 'ID3' && head[3] <= 4;
}

/** How many frames follow, if this one is an encoder's summary that says so. */
export function promisedFrames(frame: Buffer, { samples, channels }: Mp3Frame): number | undefined {
  const at = 4 + (samples === 1152 ? [17, 32] : [9, 17])[channels - 1];
  const isSummary = frame.length >= at + 12 && ['Xing', 'Info'].includes(frame.toString('latin1', at, at + 4));
  return isSummary && frame[at + 7] & 1 ? frame.readUInt32BE(at + 8) : undefined;
}
