import type { Range } from './detection/range';
import { once } from './once';

/** What a scheme reads from a text. Everything downstream works from this and never asks which scheme made it. */
export interface Evidence {
  readonly positions: Positions;
  /** One score for each identity. Without the mark they are independent draws from `distribution`. */
  readonly scores: Float64Array;
  readonly distribution: NullDistribution;
  /** Present for an edited text, so that a search can pass over what has not changed. It changes no result. */
  readonly rearranged?: Rearrangement;
}

/** Scores as runs of earlier ones, in order. A run that lies past the end of `original` is new. */
export interface Rearrangement {
  readonly original: Float64Array;
  readonly runs: readonly Range[];
}

/** The words or tokens of a text in order, as parallel arrays. Offsets are UTF-16 positions. */
export interface Positions {
  readonly count: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Repeats share an identity. Identities count up from 0 in order of first appearance. */
  readonly identities: Int32Array;
  /** For each identity, the position where it first appears. */
  readonly firsts: Int32Array;
  /** Present if `starts` and `ends` are costly. It gives offsets that hold only from `from` up to `to`. */
  readonly offsetsBetween?: (from: number, to: number) => Offsets;
  /** Present if `identities` is costly. Use them through the functions of the same names. */
  readonly identitiesIn?: (positions: Range) => Int32Array;
  readonly appearancesOf?: (identities: readonly Range[]) => Int32Array;
}

export function identitiesIn(positions: Positions, range: Range): Int32Array {
  return positions.identitiesIn?.(range) ?? positions.identities.subarray(range.from, range.to);
}

/** The positions, in order, whose identities lie in one of the sorted `ranges`. */
export function appearancesOf(positions: Positions, ranges: readonly Range[]): Int32Array {
  if (positions.appearancesOf) return positions.appearancesOf(ranges);
  const { identities, firsts } = positions;
  const [lowest, highest] = [ranges[0].from, ranges[ranges.length - 1].to];
  const isWanted = new Uint8Array(highest - lowest);
  for (const { from, to } of ranges) isWanted.fill(1, from - lowest, to - lowest);
  return wantedPositions(identities, firsts[lowest], lowest, isWanted);
}

function wantedPositions(identities: Int32Array, start: number, lowest: number, isWanted: Uint8Array): Int32Array {
  // Pages that are never written take no memory.
  const found = new Int32Array(identities.length - start);
  let count = 0;
  for (let position = start; position < identities.length; position++) {
    // One unsigned comparison, since the two signed ones are hard to predict.
    const at = (identities[position] - lowest) >>> 0;
    if (at < isWanted.length && isWanted[at] === 1) found[count++] = position;
  }
  return found.subarray(0, count);
}

export type Offsets = Pick<Positions, 'starts' | 'ends'>;

/** Adds the offsets of `count` positions, which are worked out only as far as they are asked for. */
export function withLazyOffsets<T extends object>(
  rest: T,
  count: number,
  offsetsBetween: NonNullable<Positions['offsetsBetween']>,
): T & Offsets & Pick<Positions, 'offsetsBetween'> {
  const all = once(() => offsetsBetween(0, count));
  const lazy = {
    offsetsBetween: (from: number, to: number) =>
      offsetsBetween(Math.min(count, Math.max(0, from)), Math.min(count, to)),
    get starts() {
      return all().starts;
    },
    get ends() {
      return all().ends;
    },
  };
  // Spreading `rest` would work out its own lazy fields.
  const fields = { ...Object.getOwnPropertyDescriptors(rest), ...Object.getOwnPropertyDescriptors(lazy) };
  return Object.defineProperties({}, fields) as T & typeof lazy;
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
