import { countBelow } from '../../core/count-below';
import type { Evidence } from '../../core/evidence';
import { type ReadyKey, variantsOf } from '../../core/keys/variants';
import { Subject } from '../../core/schemes/scheme';
import { logPUnder } from './tests';

/** What one test makes of one text. */
export interface Detection {
  readonly test: string;
  readonly p: number;
  /** The fewest tokens from which on the text stays detected. Null if all of it is not. */
  readonly size: number | null;
  /** Whether it is detected when cut to each of the lengths asked for. */
  readonly atLengths: readonly boolean[];
}

export interface DetectionRequest {
  readonly tests: readonly string[];
  readonly alpha: number;
  readonly lengths: readonly number[];
  /** Where each of the text's tokens ends. */
  readonly tokenEnds: ArrayLike<number>;
}

/** The given tests that apply to the key, and then the key's own verifiers. */
export function detectAlong(
  key: ReadyKey,
  text: string,
  { tests, alpha, lengths, tokenEnds }: DetectionRequest,
): Detection[] {
  const subject = new Subject(text);
  const readings = variantsOf(key).map((variant) => variant.read(subject));
  const firstEnds = readings.map(({ positions: { firsts, ends } }) => firsts.map((position) => ends[position]));

  const follow = (test: string, pAfter: (tokens: number) => number): Detection => {
    let size = tokenEnds.length;
    const p = pAfter(size);
    while (p <= alpha && size > 1 && pAfter(size - 1) <= alpha) size--;
    const atLengths = lengths.map((length) => pAfter(Math.min(length, tokenEnds.length)) <= alpha);
    return { test, p, size: p <= alpha ? size : null, atLengths };
  };
  const ours = tests.flatMap((test) => {
    if (logPUnder(test, readings[0]) === undefined) return [];
    return follow(test, (tokens) => {
      const end = tokens === tokenEnds.length ? text.length : tokenEnds[tokens - 1];
      const logPs = readings.map(
        (reading, at) => logPUnder(test, firstScores(reading, countBelow(firstEnds[at], end + 1))) ?? 0,
      );
      return Math.min(1, readings.length * Math.exp(logPs.reduce((a, b) => Math.min(a, b))));
    });
  });
  const theirs = (readings[0].verifiers?.() ?? []).map(({ name, pValues }) =>
    follow(name, (tokens) => pValues[Math.min(tokens, pValues.length) - 1] ?? 1),
  );
  return [...ours, ...theirs];
}

function firstScores({ positions, scores, distribution }: Evidence, count: number): Evidence {
  return { positions, scores: scores.subarray(0, count), distribution };
}
