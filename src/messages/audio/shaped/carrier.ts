// The format is frozen: docs/audio-messages.md states it.
import type { Key } from '../../../core/keys/key';
import { once } from '../../../core/once';
import { keystream } from '../../../core/random/uniform';
import { createSealer, deriveSecret, type Sealer } from '../../seal';
import { RealFourier } from './fourier';

/** One period of the carrier is a table of this many points. */
export const POINTS = 1 << 18;
export const POINTS_PER_SECOND = 60_000;
/** 4.369 s, which is no whole number of beats at a usual tempo. A loop of that length would not average out. */
export const PERIOD_SECONDS = POINTS / POINTS_PER_SECOND;

/** Tone number k has k cycles in a period. These span 234 Hz to 7,031 Hz. */
export const FIRST_TONE = 1024;
export const END_TONE = 30_720;

/** A prime above any coded length, so that stepping by it reaches every coded bit in turn. */
const STRIDE = 7919;

export const periodFourier = once(() => new RealFourier(POINTS));

export interface Carrier {
  readonly sealer: Sealer;
  /** The cosine and sine of each tone's phase, laid out as a spectrum. */
  readonly phases: Float64Array;
  /** The tones that never change, by which a reader finds its place. */
  readonly pilots: readonly number[];
  readonly dataTones: readonly number[];
}

export function createCarrier(key: Key): Carrier {
  const draws = keystream(deriveSecret(key, 'audio-1 carrier'))(2 * (END_TONE - FIRST_TONE));
  const phases = new Float64Array(2 * END_TONE);
  const [pilots, dataTones]: number[][] = [[], []];
  for (let tone = FIRST_TONE, at = 0; tone < END_TONE; tone++, at += 2) {
    phases[2 * tone] = Math.cos((2 * Math.PI * draws[at]) / 256);
    phases[2 * tone + 1] = Math.sin((2 * Math.PI * draws[at]) / 256);
    (draws[at + 1] < 32 ? pilots : dataTones).push(tone);
  }
  return { sealer: createSealer(key, 'audio-1'), phases, pilots, dataTones };
}

/** Which of `count` coded bits the data tone at `index` carries. Tones that lie `count` apart carry the same. */
export function bitOfTone(index: number, count: number): number {
  return (index * STRIDE) % count;
}

/** Where the carrier stops at this rate, short of the filters of resamplers. */
export function topHertz(sampleRate: number): number {
  return Math.min(END_TONE / PERIOD_SECONDS, 0.47 * sampleRate);
}

/** One period. Each tone has an amplitude of 1, and those that the sample rate cannot hold are left out. */
export function synthesise({ phases, dataTones }: Carrier, coded: Uint8Array, sampleRate: number): Float64Array {
  const spectrum = phases.map((part) => (part * POINTS) / 2);
  dataTones.forEach((tone, index) => {
    if (coded[bitOfTone(index, coded.length)] === 0) return;
    spectrum[2 * tone] *= -1;
    spectrum[2 * tone + 1] *= -1;
  });
  const period = new Float64Array(POINTS);
  periodFourier().inverse(spectrum, FIRST_TONE, Math.round(topHertz(sampleRate) * PERIOD_SECONDS), period);
  return period;
}

/** Where a sample falls in the period's table. It is never negative. */
export function pointOf(sample: number, sampleRate: number): number {
  return (((sample * POINTS_PER_SECOND) / sampleRate) % POINTS) + POINTS;
}
