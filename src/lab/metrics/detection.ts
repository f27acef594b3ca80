import type { Evidence } from '../../core/evidence';
import { type ReadyKey, variantsOf } from '../../core/keys/variants';
import { Subject } from '../../core/schemes/scheme';
import { countBelow } from '../../core/typed-arrays';
import { withLayersWeighted } from './layer-weights';
import { EDITOR_TEST, logPUnder, OWN_TEST, SUM_TEST } from './tests';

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
  /** Filigree's own sampler wrote it, and not a server's, so it has the key's first variant. */
  readonly isFirstVariant?: boolean;
  /** The marked text is only a passage of it. */
  readonly isPasted?: boolean;
}

/** The given tests that apply to the key, and then the key's own verifiers. */
export function detectAlong(
  key: ReadyKey,
  text: string,
  { tests, alpha, lengths, tokenEnds, isFirstVariant, isPasted }: DetectionRequest,
): Detection[] {
  const subject = new Subject(text);
  const readings = variantsOf(key).map((variant) => variant.read(subject));

  const follow = (test: string, p: number, isDetected: (tokens: number) => boolean): Detection => {
    let size = tokenEnds.length;
    while (p <= alpha && size > 1 && isDetected(size - 1)) size--;
    const atLengths = lengths.map((length) => (length < tokenEnds.length ? isDetected(length) : p <= alpha));
    return { test, p, size: p <= alpha ? size : null, atLengths };
  };
  const run = (name: string, test: string, tried: readonly Evidence[]): Detection[] => {
    if (logPUnder(test, tried[0]) === undefined) return [];
    const pOf = (evidence: Evidence): number => Math.min(1, tried.length * Math.exp(logPUnder(test, evidence) ?? 0));
    // A key may have a thousand variants. The one that fits the whole text settles most of its beginnings too.
    const ranked = tried
      .map((evidence) => ({ evidence, p: pOf(evidence), firstEnds: firstEndsOf(evidence) }))
      .sort((a, b) => a.p - b.p);
    const isDetected = (tokens: number): boolean =>
      ranked.some(
        ({ evidence, firstEnds }) =>
          pOf(firstScores(evidence, countBelow(firstEnds, tokenEnds[tokens - 1] + 1))) <= alpha,
      );
    return [follow(name, ranked[0].p, isDetected)];
  };
  // A scheme's own detector knows the device and the vocabulary. MarkMyWords' variants are offsets, which none knows.
  const known = isFirstVariant && !readings[0].verifiers ? readings.slice(0, 1) : readings;
  const ours = tests.flatMap((test) =>
    test === OWN_TEST
      ? run(test, isPasted ? EDITOR_TEST : SUM_TEST, known.map(withLayersWeighted))
      : run(test, test, readings),
  );
  const theirs = (readings[0].verifiers?.() ?? []).map(({ name, pValues }) =>
    follow(name, pValues.at(-1) ?? 1, (tokens) => pValues[Math.min(tokens, pValues.length) - 1] <= alpha),
  );
  return [...ours, ...theirs];
}

function firstEndsOf({ positions: { firsts, ends } }: Evidence): Int32Array {
  return firsts.map((position) => ends[position]);
}

function firstScores({ positions, scores, distribution }: Evidence, count: number): Evidence {
  return { positions, scores: scores.subarray(0, count), distribution };
}
