// Thousands of tags cost little, because nearly all can be ruled out without a p-value.
import type { NullDistribution } from '../evidence';
import { takesTags, tagKey } from '../keys/tags';
import type { ReadyKey } from '../keys/variants';
import { schemeNamed } from '../schemes';
import type { FreeChoices } from './free-choices';
import type { Views } from './views';
import { type Scale, scalesFor } from './windows';

export interface Candidate {
  readonly key: ReadyKey;
  readonly tag?: string;
}

interface SearchOptions {
  readonly tags?: readonly string[];
  readonly test: string;
  readonly freeChoices?: FreeChoices;
}

/** Each key that takes tags is tried by itself and with each of them. */
export function countTries(keys: readonly ReadyKey[], tags: readonly string[] = []): number {
  return keys.length + keys.filter(takesTags).length * tags.length;
}

/** The keys, and then those of their tags whose p-value may be under 1 once it allows for all the tries. */
export function* candidatesOf(keys: readonly ReadyKey[], views: Views, options: SearchOptions): Generator<Candidate> {
  const { tags = [], test, freeChoices } = options;
  for (const key of keys) yield { key };
  if (tags.length === 0) return;
  for (const key of keys.filter(takesTags)) {
    const standsOut = test === 'scan' && !freeChoices ? sieveFor(key, views, countTries(keys, tags)) : () => true;
    for (const tag of tags) if (standsOut(tag)) yield { key: tagKey(key, tag), tag };
  }
}

function sieveFor(key: ReadyKey, views: Views, tries: number): (tag: string) => boolean {
  const scheme = schemeNamed(key.scheme);
  const family = scheme.tagged?.(key.params);
  if (!family) return () => false;
  const sieves = views.triedBy(scheme).map(([{ subject }, share]) => {
    const read = family.readerOf(subject);
    const { scores, distribution } = read('');
    const bars = scalesFor(scores.length).map((scale) => ({
      ...scale,
      sum: barFor(scale, distribution, share / tries),
    }));
    const totals = new Float64Array(scores.length + 1);
    return (tag: string): boolean => exceedsAny(read(tag).scores, bars, totals);
  });
  return (tag) => sieves.some((standsOut) => standsOut(tag));
}

/** Over the windows that `WindowScan` tests. `totals` is room to work in. */
function exceedsAny(scores: Float64Array, bars: readonly (Scale & { sum: number })[], totals: Float64Array): boolean {
  const count = scores.length;
  for (let at = 0, total = 0; at < count; at++) totals[at + 1] = total += scores[at];
  for (const { length, stride, sum } of bars) {
    if (totals[count] - totals[count - length] > sum) return true;
    for (let from = 0; from + length < count; from += stride)
      if (totals[from + length] - totals[from] > sum) return true;
  }
  return false;
}

/** A sum at which a window of this scale is still no rarer than `level`, and nearly that rare. */
function barFor({ length, logShare }: Scale, distribution: NullDistribution, level: number): number {
  const isCommon = (sum: number): boolean => distribution.logTail(length, sum) - logShare > Math.log(level);
  let [low, step] = [0, distribution.deviation * length];
  for (; step > 0.01; step /= 2) while (isCommon(low + step)) low += step;
  return low;
}
