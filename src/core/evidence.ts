import { once } from './once';

/** What a scheme reads from a text. Everything downstream works from this and never asks which scheme made it. */
export interface Evidence {
  readonly positions: Positions;
  /** One score for each identity. Without the mark they are independent draws from `distribution`. */
  readonly scores: Float64Array;
  readonly distribution: NullDistribution;
}

/** The words or tokens of a text in order, as parallel arrays. Offsets are UTF-16 positions. */
export interface Positions {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Repeats share an identity. Identities count up from 0 in order of first appearance. */
  readonly identities: Int32Array;
  /** For each identity, the position where it first appears. */
  readonly firsts: Int32Array;
  /** Present if `starts` and `ends` are costly. It gives offsets that hold only from `from` up to `to`. */
  readonly offsetsBetween?: (from: number, to: number) => Offsets;
}

export type Offsets = Pick<Positions, 'starts' | 'ends'>;

/** Adds the offsets of `count` positions, which are worked out only as far as they are asked for. */
export function withLazyOffsets<T extends object>(
  rest: T,
  count: number,
  offsetsBetween: NonNullable<Positions['offsetsBetween']>,
): T & Offsets & Pick<Positions, 'offsetsBetween'> {
  const all = once(() => offsetsBetween(0, count));
  return {
    ...rest,
    offsetsBetween: (from, to) => offsetsBetween(Math.min(count, Math.max(0, from)), Math.min(count, to)),
    get starts() {
      return all().starts;
    },
    get ends() {
      return all().ends;
    },
  };
}

/** The identity of a position that has no score, such as a word with too little context before it. */
export const UNSCORED = -1;

/** How scores behave in text that was written without the key. */
export interface NullDistribution {
  readonly mean: number;
  readonly deviation: number;
  /** A binary score is 1 for a green token and 0 for a red one. */
  readonly values: 'continuous' | 'discrete' | 'binary';
  /** ln P(the sum of `count` scores is at least `sum`). Exact, or an upper bound. */
  logTail(count: number, sum: number): number;
  /** How strongly one score favours marked text of this mean score. It places edges and never enters a p-value. */
  logLikelihoodRatio(score: number, markedMean: number): number;
}
