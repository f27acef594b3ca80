import type { Draws } from './draws';
import { markFresh, numberRows, numberSeeds } from './numbering';
import type { Rule } from './rule';

export interface Tally {
  readonly count: number;
  readonly sum: number;
}

export interface TallyOptions {
  /** The first position, if not the rule's. */
  readonly from?: number;
  /** Which positions count, starting at `from`. All do if it is absent. */
  readonly mask?: Uint8Array;
  readonly score?: Rule['score'];
}

/** Adds up scores the way another system's detector does. */
export function tally({ rule, ids, values }: Draws, options: TallyOptions = {}): Tally {
  const { from = rule.first, mask, score = rule.score } = options;
  let [count, sum] = [0, 0];
  for (let at = from; at < ids.length; at++) {
    if (mask && !mask[at - from]) continue;
    count++;
    sum += score(values, at * rule.source.lanes);
  }
  return { count, sum };
}

/** Tallies the n-grams of `length` tokens that end at `from` or later, each distinct one once. */
export function tallyDistinct(draws: Draws, length: number, from: number = draws.rule.first): Tally {
  return tally(draws, { from, mask: markFresh(numberRows(draws.ids.subarray(from + 1 - length), length, 1)) });
}

/** 1 for each position from `from` on whose context has not come up since `from`. */
export function freshContexts({ seeds, rule }: Draws, from: number = rule.first): Uint8Array {
  return markFresh(numberSeeds(seeds.subarray(from)));
}

/** As the detectors of Three Bricks and TextSeal count. They start one token later than they could. */
export function tallyByMethod(draws: Draws, ngram: number, method: 'none' | 'v1' | 'v2'): Tally {
  const from = ngram + 1;
  if (method === 'v2') return tallyDistinct(draws, ngram + 1, from);
  return tally(draws, { from, mask: method === 'v1' ? freshContexts(draws, from) : undefined });
}
