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
  // Sum whichever tail has shrinking terms.
  if (x < count) return Math.log1p(-Math.exp(logGammaHead(count, x)));
  let term = 1;
  let total = 1;
  for (let k = count - 1; k > 0 && term > total * PRECISION; k--) total += term *= k / x;
  return logPoisson(count - 1, x) + Math.log(total);
}

/** ln P(count, x), which is ln(1 − Q(count, x)), for a whole `count` above 0. */
export function logGammaHead(count: number, x: number): number {
  if (x <= 0) return -Infinity;
  if (x >= count) return Math.log1p(-Math.exp(logGammaTail(count, x)));
  let term = 1;
  let total = 1;
  for (let k = count + 1; term > total * PRECISION; k++) total += term *= x / k;
  return logPoisson(count, x) + Math.log(total);
}

function logPoisson(k: number, mean: number): number {
  return k * Math.log(mean) - mean - gammaln(k + 1);
}
