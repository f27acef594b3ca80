import { createRandom, pick } from '../../core/random/uniform';
import { logBinomialTail } from '../../core/stats/binomial';
import { lowestWhere } from '../../core/stats/bisect';

/** A figure with its 95% confidence interval. In JSON an infinite size becomes null. */
export interface Estimate {
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

const TAIL = 0.025;
const RESAMPLES = 400;

/** Clopper and Pearson's exact interval. */
export function shareOf(outcomes: readonly boolean[]): Estimate {
  const [trials, hits] = [outcomes.length, outcomes.filter(Boolean).length];
  return { value: hits / trials, low: lowestChance(trials, hits), high: 1 - lowestChance(trials, trials - hits) };
}

function lowestChance(trials: number, hits: number): number {
  return lowestWhere((chance) => logBinomialTail(trials, hits, chance) >= Math.log(TAIL), 0, hits / trials);
}

/** The interval runs between two order statistics, so it assumes no distribution, and infinite sizes do no harm. */
export function medianOf(sizes: readonly number[]): Estimate {
  const sorted = Float64Array.from(sizes).sort();
  const count = sorted.length;
  let outside = 0;
  while (logBinomialTail(count, count - outside, 0.5) <= Math.log(TAIL)) outside++;
  return {
    value: (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2,
    low: sorted[outside - 1] ?? 0,
    high: sorted[count - outside] ?? Infinity,
  };
}

/** A percentile interval over resamples of the texts. Undefined if the statistic has no value. */
export function bootstrap<T>(items: readonly T[], statistic: (sample: readonly T[]) => number): Estimate | undefined {
  const value = statistic(items);
  if (!Number.isFinite(value)) return undefined;
  const random = createRandom('bootstrap');
  const resample = (): T[] => items.map(() => pick(items, random));
  const values = Float64Array.from({ length: RESAMPLES }, () => statistic(resample()))
    .filter(Number.isFinite)
    .sort();
  const cut = Math.floor(TAIL * values.length);
  return { value, low: values[cut], high: values[values.length - 1 - cut] };
}
