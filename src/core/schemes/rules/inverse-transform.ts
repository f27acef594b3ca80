// Kuditipudi et al. 2023: the tokens are put in a keyed order, and a keyed uniform picks from their running total.
import { shuffledHead, torchCpu, uniformsAt } from '../../random/torch-cpu';
import { exponentialNull } from '../../stats/gamma';
import type { Candidates } from '../scheme';
import type { Rule, Source } from '../seeded/rule';
import type { Seeding } from '../seeded/seeding';
import { keyedSampler } from './keyed-sampler';

/** The lanes of a draw. */
export const [UNIFORM, RANK] = [0, 1];

export function inverseTransform(source: Source, size: number): Rule {
  return {
    source,
    first: source.reach,
    history: 0,
    distribution: exponentialNull,
    score: (values, offset) => -Math.log(shareAsClose(values[offset + UNIFORM], values[offset + RANK], size)),
    createSampler: (start) => keyedSampler(source, {}, start, pickByRank),
  };
}

/**
 * The share of all ranks that lie at least as close to the uniform. This p-value holds whatever the uniform is,
 * which matters because every token after one context shares it.
 */
export function shareAsClose(uniform: number, rank: number, size: number): number {
  const mirrored = 2 * uniform * (size - 1) - rank;
  const lowest = Math.max(0, Math.ceil(Math.min(rank, mirrored)));
  const highest = Math.min(size - 1, Math.floor(Math.max(rank, mirrored)));
  return rank < size ? (highest - lowest + 1) / size : 1;
}

export function pickByRank({ probabilities }: Candidates, draws: Float64Array): number {
  const possible = [...probabilities.keys()].filter((at) => probabilities[at] > 0);
  const order = possible.sort((a, b) => draws[2 * a + RANK] - draws[2 * b + RANK]);
  let total = 0;
  return order.find((at) => (total += probabilities[at]) >= draws[UNIFORM]) ?? order[order.length - 1];
}

/** One `torch.rand` value and then a `randperm` from the same CPU generator, which gives each token its rank. */
export function torchRanks(size: number, { reach, seedAt }: Seeding): Source {
  return {
    reach,
    lanes: 2,
    isCostly: true,
    seedAt: (ids, at) => torchCpu.effective(seedAt(ids, at)),
    draw(tokens, seed) {
      const [uniform] = uniformsAt(seed, [0]);
      const highest = tokens.reduce((a, b) => Math.max(a, b));
      const ranks = shuffledHead(seed, 1, size, Math.min(size, highest + 1));
      return Float64Array.from(tokens.flatMap((token) => [uniform, ranks.at(token) ?? token]));
    },
  };
}
