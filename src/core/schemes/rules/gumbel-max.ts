// Aaronson and Kirchner 2022: each token draws a uniform u, and the one with the highest u^(1/p) is written.
import { torchCpu, uniformsAt } from '../../random/torch-cpu';
import type { Random } from '../../random/uniform';
import { exponentialNull } from '../../stats/gamma';
import type { Candidates } from '../scheme';
import type { Rule, Source } from '../seeded/rule';
import type { Seeding } from '../seeded/seeding';
import type { Tally } from '../seeded/tally';
import { keyedSampler, type Schedule } from './keyed-sampler';

export interface GumbelOptions extends Schedule {
  readonly first?: number;
  /** For a source with a uniform for each of two keys: which lane this step uses. */
  readonly chooseLane?: (draws: Float64Array, random: Random) => number;
}

export function gumbelMax(source: Source, options: GumbelOptions = {}): Rule {
  return {
    source,
    first: options.first ?? source.reach,
    history: options.history ?? 0,
    distribution: exponentialNull,
    score: scoreOfLane(0),
    createSampler: (start) =>
      keyedSampler(source, options, start, (candidates, draws) =>
        winner(candidates, draws.subarray(options.chooseLane?.(draws, start.random) ?? 0), source.lanes),
      ),
  };
}

export function scoreOfLane(lane: number): Rule['score'] {
  return (values, offset) => -Math.log1p(-values[offset + lane]);
}

export function winner({ probabilities }: Candidates, uniforms: Float64Array, stride: number): number {
  let [best, highest] = [-1, -Infinity];
  probabilities.forEach((probability, at) => {
    const rank = Math.log(uniforms[at * stride]) / probability;
    if (probability > 0 && (best < 0 || rank > highest)) [best, highest] = [at, rank];
  });
  return best;
}

/** Token t draws entry t of a seeded `torch.rand` on the CPU. */
export function torchUniforms({ reach, seedAt }: Seeding): Source {
  return {
    reach,
    lanes: 1,
    isCostly: true,
    seedAt: (ids, at) => torchCpu.effective(seedAt(ids, at)),
    draw: (tokens, seed) => uniformsAt(seed, tokens),
  };
}

export function gammaPValue({ count, sum }: Tally): number {
  return Math.exp(exponentialNull.logTail(count, sum));
}
