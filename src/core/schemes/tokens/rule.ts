import type { NullDistribution } from '../../evidence';
import type { Sampler, SamplerStart } from '../scheme';
import type { Source } from './source';

/** A way of sampling joined to a source of randomness, with the score and the test that go with it. */
export interface Rule {
  readonly source: Source;
  /** The first position that has a score. */
  readonly first: number;
  /** The writer leaves a token unmarked if its context came up within this many tokens before. */
  readonly history: number;
  readonly distribution: NullDistribution;
  /** The score of the draw that starts at `offset`. */
  readonly score: (values: Float64Array, offset: number) => number;
  /** For a source with few different draws: a number that is the same wherever the draw is. */
  readonly identify?: (seed: bigint, token: number) => number;
  createSampler(start: SamplerStart): Sampler;
}
