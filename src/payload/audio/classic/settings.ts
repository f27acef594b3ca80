import * as z from 'zod';
import { FiligreeError } from '../../../core/errors';
import { TAG_BYTES } from '../../seal';
import type { Framing } from '../framer';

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
