import { sum } from '../../../core/stats/sum';
import type { MarkedBlock } from '../containers/write-wav';
import { energyOf } from '../samples';

/** A mark shaped for this much of its share is flatter, so that its peaks do not all fall where the sound is loud. */
export const FLATTENING = 0.03;

const STEPS_TO_FULL_SCALE = 128;
/** In steps squared: the noise that rounding has already left in each sample. */
const ROUNDING_NOISE = 1 / 12;
const MAX_GAIN = 1024;
const SEARCH_ROUNDS = 12;

/**
 * Most of the mark is smaller than half a step of 8-bit audio, and plain rounding would erase it. So each block's mark
 * is scaled until its peaks, rounded, spend the block's `share`. The recording's own rounding noise helps to mask them.
 */
export async function* fitToEightBits(blocks: AsyncIterable<MarkedBlock>, share: number): AsyncGenerator<MarkedBlock> {
  for await (const { original, marked } of blocks) {
    const marks = marked.map((samples, channel) =>
      samples.map((sample, n) => STEPS_TO_FULL_SCALE * (sample - original[channel][n])),
    );
    const allowed = share * STEPS_TO_FULL_SCALE ** 2 * sum(original.map((samples) => energyOf(samples)));
    const masked = sum(marks.map((mark) => energyOf(mark) + ROUNDING_NOISE * mark.length));
    const gain = largestGain(marks, Math.min(allowed, masked));
    yield {
      original,
      marked: original.map((samples, channel) =>
        samples.map((sample, n) => sample + Math.round(gain * marks[channel][n]) / STEPS_TO_FULL_SCALE),
      ),
    };
  }
}

function largestGain(marks: readonly Float32Array[], budget: number): number {
  let [fits, exceeds] = [1 / MAX_GAIN, MAX_GAIN];
  for (let round = 0; round < SEARCH_ROUNDS; round++) {
    const gain = Math.sqrt(fits * exceeds);
    if (sum(marks.map((mark) => roundedEnergy(mark, gain))) <= budget) fits = gain;
    else exceeds = gain;
  }
  return fits;
}

function roundedEnergy(mark: Float32Array, gain: number): number {
  let total = 0;
  for (let n = 0; n < mark.length; n++) total += Math.floor(gain * mark[n] + 0.5) ** 2;
  return total;
}
