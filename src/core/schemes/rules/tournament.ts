// Dathathri et al. 2024, "Scalable watermarking for identifying large language model outputs": SynthID-Text.
import { pickWeighted } from '../../random/uniform';
import { binomialNull } from '../../stats/binomial';
import type { Candidates } from '../scheme';
import type { Rule, Source } from '../seeded/rule';
import { keyedSampler, type Schedule } from './keyed-sampler';

/** A source whose draw holds one bit for each layer, 32 to a lane. */
export interface LayerSource extends Source {
  readonly depth: number;
  /** At least the chance that a bit is 1. */
  readonly chance: number;
  /** The layers that do not just repeat an earlier one. Only they are scored. */
  readonly distinctLayers: readonly number[];
  readonly identify?: Rule['identify'];
}

export function layerBit(values: Float64Array, offset: number, layer: number): number {
  return (values[offset + (layer >> 5)] >>> (layer & 31)) & 1;
}

export function tournament(source: LayerSource, leaves: number, schedule: Schedule): Rule {
  const { distinctLayers, lanes } = source;
  const masks = new Int32Array(lanes);
  for (const layer of distinctLayers) masks[layer >> 5] |= 1 << (layer & 31);
  return {
    source,
    first: source.reach,
    history: schedule.history ?? 0,
    distribution: binomialNull(distinctLayers.length, source.chance),
    identify: source.identify,
    score(values, offset) {
      let ones = 0;
      for (let lane = 0; lane < lanes; lane++) ones += countOnes(values[offset + lane] & masks[lane]);
      return ones;
    },
    createSampler: (start) =>
      keyedSampler(source, schedule, start, (candidates, draws) =>
        pickWeighted([...candidates.tokens.keys()], winningChances(candidates, draws, source, leaves), start.random),
      ),
  };
}

function countOnes(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** In each layer `leaves` samples meet, and one of those whose bit is 1 goes on if there is any. */
function winningChances(
  { probabilities }: Candidates,
  draws: Float64Array,
  source: LayerSource,
  leaves: number,
): Float64Array {
  const chances = Float64Array.from(probabilities);
  for (let layer = 0; layer < source.depth; layer++) {
    let [ones, zeros] = [0, 0];
    for (let at = 0; at < chances.length; at++) {
      if (layerBit(draws, at * source.lanes, layer)) ones += chances[at];
      else zeros += chances[at];
    }
    const shareOfZeros = zeros / (ones + zeros);
    // (1 − z^n) / (1 − z) as a sum, which is safe where no candidate has a 1.
    let [forOne, forZero] = [1, 1];
    for (let leaf = 1; leaf < leaves; leaf++) forOne += forZero *= shareOfZeros;
    for (let at = 0; at < chances.length; at++)
      chances[at] *= layerBit(draws, at * source.lanes, layer) ? forOne : forZero;
  }
  return chances;
}
