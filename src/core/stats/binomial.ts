import gammaln from '@stdlib/math-base-special-gammaln';
import type { NullDistribution } from '../evidence';

/** Scores that count the heads in `flips` tosses of a coin that shows heads with the chance `chance`. */
export function binomialNull(flips: number, chance: number): NullDistribution {
  return {
    mean: flips * chance,
    deviation: Math.sqrt(flips * chance * (1 - chance)),
    values: flips === 1 ? 'binary' : 'discrete',
    logTail: (count, sum) => logBinomialTail(count * flips, Math.round(sum), chance),
    logLikelihoodRatio(score, markedMean) {
      const marked = Math.min(markedMean / flips, 1 - (1 - chance) / 10);
      return score * Math.log(marked / chance) + (flips - score) * Math.log((1 - marked) / (1 - chance));
    },
  };
}

const PRECISION = 1e-16;

export function logBinomialMass(trials: number, heads: number, chance: number): number {
  const ways = gammaln(trials + 1) - gammaln(heads + 1) - gammaln(trials - heads + 1);
  return ways + heads * Math.log(chance) + (trials - heads) * Math.log1p(-chance);
}

/** ln P(at least `heads` heads). In logs throughout, since the tail underflows on a few pages of marked text. */
export function logBinomialTail(trials: number, heads: number, chance: number): number {
  if (heads <= 0) return 0;
  const odds = chance / (1 - chance);
  let term = 1;
  let total = 1;
  // Sum whichever tail has shrinking terms.
  if (heads > trials * chance) {
    for (let k = heads; k < trials && term > total * PRECISION; k++) total += term *= (odds * (trials - k)) / (k + 1);
    return logBinomialMass(trials, heads, chance) + Math.log(total);
  }
  for (let k = heads - 1; k > 0 && term > total * PRECISION; k--) total += term *= k / (odds * (trials - k + 1));
  return Math.log1p(-Math.exp(logBinomialMass(trials, heads - 1, chance)) * total);
}
