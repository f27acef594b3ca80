import gammaln from '@stdlib/math-base-special-gammaln';
import type { NullDistribution } from '../evidence';

/** Scores that are Exp(1) without the mark, so that their sum is Gamma(count, 1). */
export const exponentialNull: NullDistribution = {
  mean: 1,
  deviation: 1,
  values: 'continuous',
  logTail: (count, sum) => (count === 0 ? 0 : logGammaTail(count, sum)),
  logLikelihoodRatio: (score, markedMean) => score * (1 - 1 / markedMean) - Math.log(markedMean),
};

const PRECISION = 1e-16;

/**
 * ln Q(count, x) for a whole `count`: the chance that a Poisson(x) variable is below `count` (DLMF 8.4.10).
 * Libraries return Q itself, which underflows on a few pages of marked text.
 */
export function logGammaTail(count: number, x: number): number {
  if (x <= 0) return 0;
  const logPoisson = (k: number): number => k * Math.log(x) - x - gammaln(k + 1);
  let term = 1;
  let total = 1;
  // Sum whichever tail has shrinking terms.
  if (x >= count) {
    for (let k = count - 1; k > 0 && term > total * PRECISION; k--) total += term *= k / x;
    return logPoisson(count - 1) + Math.log(total);
  }
  for (let k = count + 1; term > total * PRECISION; k++) total += term *= x / k;
  return Math.log1p(-Math.exp(logPoisson(count)) * total);
}
