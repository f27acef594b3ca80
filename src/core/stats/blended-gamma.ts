import gammaln from '@stdlib/math-base-special-gammaln';
import type { NullDistribution } from '../evidence';
import { exponentialNull, logGammaTail } from './gamma';

/** Scores of the form (1 − weight)·A + weight·B, where A and B are independent and Exp(1). */
export function blendedExponentialNull(weight: number): NullDistribution {
  return {
    ...exponentialNull,
    deviation: Math.hypot(weight, 1 - weight),
    logTail: (count, sum) => (count === 0 || sum <= 0 ? 0 : logBlendedTail(count, sum, Math.min(weight, 1 - weight))),
  };
}

const NEGLIGIBLE = 36;

/**
 * A gamma distribution with the same two moments has too thin a tail, so this integrates instead. All the As and Bs
 * together are Gamma(2·count), and the share of the As is Beta(count, count) whatever that total is. Over the logit
 * of the share the integrand is one smooth bump, on which the trapezoid rule converges geometrically.
 */
function logBlendedTail(count: number, sum: number, smallerWeight: number): number {
  const logBeta = 2 * gammaln(count) - gammaln(2 * count);
  const step = 0.4 / Math.sqrt(count);
  const logIntegrand = (index: number): number => {
    const logit = index * step;
    const share = 1 / (1 + Math.exp(-logit));
    const logDensity = -count * (Math.abs(logit) + 2 * Math.log1p(Math.exp(-Math.abs(logit)))) - logBeta;
    return logDensity + logGammaTail(2 * count, sum / (smallerWeight + (1 - 2 * smallerWeight) * share));
  };
  let [peak, beyond] = [0, Math.ceil(Math.log(8 + (8 * sum) / count) / step)];
  while (peak < beyond) {
    const middle = (peak + beyond) >> 1;
    if (logIntegrand(middle + 1) > logIntegrand(middle)) peak = middle + 1;
    else beyond = middle;
  }
  const top = logIntegrand(peak);
  let total = 1;
  for (const direction of [-1, 1]) {
    for (let index = peak + direction, drop = 0; drop < NEGLIGIBLE; index += direction) {
      drop = top - logIntegrand(index);
      total += Math.exp(-drop);
    }
  }
  return Math.min(0, top + Math.log(total * step));
}
