// Where MarkMyWords' random numbers come from. Each step of writing uses one row of them.
import { pythonState, pythonUniforms } from '../../random/cpython';
import { sha1Counter } from '../../random/sha1-counter';
import type { Spec } from './spec';

/** The numbers from 0 to 1 at some places of a row. */
export type Row = (indices: readonly number[]) => Float64Array;

/** The numbers are rounded to float32, so one can be 1. */
export function hashedRow(seed: string): Row {
  const wordAt = sha1Counter(seed);
  return (indices) => {
    const uniforms = new Float64Array(indices.length);
    for (let at = 0; at < indices.length; at++) uniforms[at] = Math.fround(wordAt(indices[at])) / 2 ** 32;
    return uniforms;
  };
}

const PADDING = -1;

/** Internal randomness: the seed of the row for `ids[at]`. */
export function windowSeeds({ hash_len, min_hash, secret_key }: Spec): (ids: ArrayLike<number>, at: number) => string {
  const width = hash_len ?? 0;
  const tokenHashes = new Map<number, number>();
  function hashOf(token: number): number {
    const hash = tokenHashes.get(token) ?? hashedRow(`${token}SEED${secret_key}`)([0])[0];
    tokenHashes.set(token, hash);
    return hash;
  }
  return (ids, at) => {
    const window: number[] = [];
    for (let place = at - width; place < at; place++) window.push(place < 0 ? PADDING : ids[place]);
    if (!min_hash) return `${window.join('_')}SEED${secret_key}`;
    return pythonRounded(Math.min(...(width > 0 ? window : [0]).map(hashOf)));
  };
}

/** Python's `str(round(value, 8))`, for a value from 0 to 1. */
export function pythonRounded(value: number): string {
  // Only odd multiples of 1/512 lie halfway, where Python goes to the even digit and JavaScript goes up.
  const isTie = (value * 512) % 2 === 1;
  const rounded = isTie ? (2 * Math.round((value * 1e8) / 2)) / 1e8 : Number(value.toFixed(8));
  if (Number.isInteger(rounded)) return rounded.toFixed(1);
  return rounded < 1e-4 ? rounded.toExponential().replace('e-', 'e-0') : String(rounded);
}

/**
 * External randomness: the rows of a table that CPython's generator fills. The table can take gigabytes, so only the
 * generator's state at the start of each row is kept.
 */
export function tableRows(secret: bigint, width: number): (row: number) => Row {
  const states = [pythonState(secret)];
  function read(row: number, indices: readonly number[]): Float64Array {
    const state = states[row].slice();
    const uniforms = pythonUniforms(state, width, indices);
    states[row + 1] ??= state;
    return uniforms;
  }
  return (row) => (indices) => {
    while (states.length <= row) read(states.length - 1, []);
    return read(row, indices);
  };
}
