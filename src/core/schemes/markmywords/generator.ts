import type { NullDistribution } from '../../evidence';
import type { Random } from '../../random/uniform';
import { partingSampler } from '../rules/keyed-sampler';
import type { Candidates, Sampler, SamplerStart } from '../scheme';
import type { Row } from './rows';

/** One of MarkMyWords' four ways of sampling, with the tests that go with it. It works with any source of rows. */
export interface Generator {
  /** How many numbers a row of an external key holds. */
  readonly width: number;
  /** Set where a draw shuffles the vocabulary: the shuffle's seed, which is all that is used of the row. */
  readonly shuffleSeed?: (row: Row) => bigint;
  /** For each token, the one number that the verdict and the theoretical verifier need of the row. */
  draw(row: Row, tokens: readonly number[]): Float64Array;
  createSampler(start: SamplerStart, rowAt: RowAt): Sampler;

  readonly distribution: NullDistribution;
  /** Whether the position brings randomness that no earlier score has used. */
  counts(novelty: Novelty): boolean;
  score(draw: number, novelty: Novelty): number;

  theoretical(isLog: boolean): Theory;
  readonly empirical: Costs;
}

/** The row for `ids[at]`, when the text has used `step` rows before it. */
export type RowAt = (ids: ArrayLike<number>, at: number, step: number) => Row;

/** The first use of a row with a token, and what came before it. */
export interface Novelty {
  readonly token: number;
  readonly isNewRow: boolean;
  readonly isNewToken: boolean;
  /** How many different tokens came before. */
  readonly tokensSeen: number;
}

/** A theoretical verifier: a sum over tokens, and the p-value that MarkMyWords gives it. */
export interface Theory {
  readonly name: string;
  readonly skipsRepeats: boolean;
  /** How much a token adds to the count, if not 1. */
  readonly weight?: (token: number) => number;
  term(draw: number, token: number): number;
  pValue(count: number, sum: number): number;
}

/** What the empirical verifiers add up. A cost is low where the row favours the token. */
export interface Costs {
  readonly of: (row: Row, tokens: readonly number[]) => Float64Array;
  /** The costs under a random row, where there is a quicker way than to draw one. */
  readonly byChance?: (random: Random, tokens: readonly number[]) => Float64Array;
  /** The costs are logarithms, and so is the edit score's cost of a gap. */
  readonly areLogs: boolean;
}

/** What the generators that leave a token's chances as they are have in common. */
export interface Unbiased {
  readonly size: number;
  readonly skipChance: number;
}

/** `choose` returns the index of the candidate that the row picks. */
export function rowSampler(
  { size, skipChance }: Unbiased,
  choose: (candidates: Candidates, row: Row) => number,
): Generator['createSampler'] {
  return (start, rowAt) => {
    let rowsUsed = 0;
    return partingSampler(start, start.prompt, (candidates, ids, isRetracing) => {
      // As in MarkMyWords, a skipped step leaves an external key where it was.
      if (start.random() < skipChance) return undefined;
      const row = rowAt(ids, ids.length, rowsUsed++);
      // A model can have more scores than its tokenizer has tokens.
      const { tokens, probabilities } = candidates;
      const usable = [...tokens.keys()].filter((at) => tokens[at] < size && probabilities[at] > 0);
      if (isRetracing || usable.length === 0) return undefined;
      const total = usable.reduce((sum, at) => sum + probabilities[at], 0);
      const shares = usable.map((at) => probabilities[at] / total);
      return usable[choose({ tokens: usable.map((at) => tokens[at]), probabilities: shares }, row)];
    });
  };
}

/** The gap between float32 numbers just under 1. A hashed number can round to 0 or 1, but no score may be infinite. */
export const RESOLUTION = 2 ** -24;
