// Dathathri et al. 2024, "Scalable watermarking for identifying large language model outputs": the weighted mean score.
import type { Evidence } from '../../core/evidence';
import type { Reading } from '../../core/schemes/scheme';
import { sum } from '../../core/stats/sum';
import { WholeSums } from '../../core/stats/whole-sums';

/**
 * The first layers of a tournament use up most of the model's freedom, so they hold most of the mark. This weighs them
 * from 10 down to 1, in whole numbers, whose sums have a known distribution. Other evidence is returned as it is.
 */
export function withLayersWeighted(reading: Reading): Evidence {
  const { positions, scores, distribution } = reading;
  const bits = reading.features?.();
  const depth = (bits?.length ?? 0) / scores.length;
  if (!bits || !Number.isInteger(depth) || depth < 2) return reading;
  const rows = Array.from(scores, (_, row) => bits.subarray(row * depth, (row + 1) * depth));
  // Where a layer repeats another, or the table is small, some bits are not scored since they are not independent.
  if (rows.some((row, at) => sum(row) !== scores[at])) return reading;

  const weights = Array.from({ length: depth }, (_, layer) => Math.round(10 - (9 * layer) / (depth - 1)));
  const [most, chance] = [sum(weights), distribution.mean / depth];
  const shortfalls = shortfallsOf(weights, chance);
  return {
    positions,
    scores: Float64Array.from(rows, (row) => sum(weights.map((weight, layer) => weight * row[layer]))),
    distribution: {
      ...distribution,
      mean: most * chance,
      deviation: Math.hypot(...weights) * Math.sqrt(chance * (1 - chance)),
      logTail: (count, total) => shortfalls.logHead(count, count * most - Math.round(total)),
    },
  };
}

const known = new Map<string, WholeSums>();

/** By how much a score falls short of the highest, when each bit is 1 with this chance. */
function shortfallsOf(weights: readonly number[], chance: number): WholeSums {
  const name = `${weights.length} ${chance}`;
  if (!known.has(name)) {
    let masses = new Float64Array(sum(weights) + 1).fill(1, 0, 1);
    for (const weight of weights)
      masses = masses.map((mass, at, all) => chance * mass + (1 - chance) * (all[at - weight] ?? 0));
    known.set(name, new WholeSums(masses));
  }
  return known.get(name) as WholeSums;
}
