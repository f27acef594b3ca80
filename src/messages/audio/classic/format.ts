// The format is frozen: docs/audio-messages.md states it.
import * as z from 'zod';
import { FiligreeError } from '../../../core/errors';
import type { Key } from '../../../core/keys/key';
import { keystream } from '../../../core/random/uniform';
import { createSealer, deriveSecret, type Sealer, TAG_BYTES } from '../../seal';
import type { Framing } from '../framer';

export function classicSealer(key: Key): Sealer {
  return createSealer(key, 'audio-classic-1');
}

/** Each call gives the next frame's pseudo-random signs, +1 or -1, in the same array. */
export function createChips(key: Key, frameLength: number): () => Int8Array {
  const draw = keystream(deriveSecret(key, 'audio-classic-1 chips'));
  const chips = new Int8Array(frameLength);
  return () => {
    const bytes = draw(Math.ceil(frameLength / 8));
    for (let n = 0; n < frameLength; n++) chips[n] = 1 - 2 * ((bytes[n >> 3] >> (7 - (n & 7))) & 1);
    return chips;
  };
}

export interface ClassicSettings {
  /** Samples that carry one bit. */
  readonly frameLength: number;
  /** The mark's RMS level over the recording's. */
  readonly strength: number;
  /** The share of a frame that the next one covers too. */
  readonly overlap: number;
  readonly repetitions: number;
}

const schema = z.object({
  frameLength: z.int('The frame length must be a whole number from 64 to 65536').min(64).max(65_536).default(1024),
  strength: z.number('The strength must be above 0 and at most 1').gt(0).max(1).default(0.03),
  overlap: z.number('The overlap must be from 0 to 0.75').min(0).max(0.75).default(0),
  repetitions: z.int('The repetitions must be a whole number from 1 to 100').min(1).max(100).default(3),
});

export function classicSettings(given: Partial<ClassicSettings> = {}): ClassicSettings {
  const result = schema.safeParse(given);
  if (!result.success) throw new FiligreeError('bad-setting', `${result.error.issues[0].message}.`);
  return result.data;
}

export function framingOf({ frameLength, overlap }: ClassicSettings): Framing {
  return { size: frameLength, hop: Math.round(frameLength * (1 - overlap)), first: 0 };
}

export function framesFor(messageBytes: number, { repetitions }: ClassicSettings): number {
  return 8 * (TAG_BYTES + messageBytes) * repetitions;
}
