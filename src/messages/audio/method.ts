import type { Framing } from './framer';
import type { Block } from './samples';

export const MAX_MESSAGE_BYTES = 255;

export interface Marker {
  readonly framing: Framing;
  /** Adds this frame's share of the mark to `marks`, which has a frame for each channel. */
  addMark(frame: Block, start: number, marks: readonly Float64Array[]): void;
}

export interface Decoded {
  readonly message: Buffer;
  /** The share of the bits that were wrong before error correction, or before the repetitions were combined. */
  readonly rawBitErrorRate: number;
}

/** Looks for the marks of several keys in one pass over a mono signal. */
export interface Reader {
  push(samples: Float32Array): void;
  /** An entry for each key. */
  finish(): (Decoded | undefined)[];
}

/** `soft` is positive where it takes a bit for 0. */
export function errorRate(soft: Float64Array, bits: Uint8Array): number {
  return soft.filter((value, n) => Number(value < 0) !== bits[n % bits.length]).length / soft.length;
}
