import type { Evidence } from '../../core/evidence';
import { type ReadyKey, variantsOf } from '../../core/keys/variants';
import { Subject } from '../../core/schemes/scheme';
import { countBelow } from '../../core/typed-arrays';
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
  const variants = readings.map((reading) => ({
    reading,
    firstEnds: reading.positions.firsts.map((position) => reading.positions.ends[position]),
  }));

  const follow = (test: string, p: number, isDetected: (tokens: number) => boolean): Detection => {
    let size = tokenEnds.length;
    while (p <= alpha && size > 1 && isDetected(size - 1)) size--;
    const atLengths = lengths.map((length) => (length < tokenEnds.length ? isDetected(length) : p <= alpha));
    return { test, p, size: p <= alpha ? size : null, atLengths };
  };
  const ours = tests.flatMap((test) => {
    if (logPUnder(test, readings[0]) === undefined) return [];
    const pOf = (evidence: Evidence): number => Math.min(1, readings.length * Math.exp(logPUnder(test, evidence) ?? 0));
    // A key may have a thousand variants. The one that fits the whole text settles most of its beginnings too.
    const ranked = variants.map((variant) => ({ ...variant, p: pOf(variant.reading) })).sort((a, b) => a.p - b.p);
    return follow(test, ranked[0].p, (tokens) =>
      ranked.some(
        ({ reading, firstEnds }) =>
          pOf(firstScores(reading, countBelow(firstEnds, tokenEnds[tokens - 1] + 1))) <= alpha,
      ),
    );
  });
  const theirs = (readings[0].verifiers?.() ?? []).map(({ name, pValues }) =>
    follow(name, pValues.at(-1) ?? 1, (tokens) => pValues[Math.min(tokens, pValues.length) - 1] <= alpha),
  );
  return [...ours, ...theirs];
}

function firstScores({ positions, scores, distribution }: Evidence, count: number): Evidence {
  return { positions, scores: scores.subarray(0, count), distribution };
}
