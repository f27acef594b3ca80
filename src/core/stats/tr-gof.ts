import gammaln from '@stdlib/math-base-special-gammaln';
import { lowestWhere } from './bisect';

/**
 * The truncated goodness-of-fit statistic of Li, Ruan, Wang, Long and Su (2024), "Robust Detection of Watermarks
 * for Large Language Models Under Human Edits", with s = 2 and p-values under 1/n left out. `pValues` is sorted.
 */
export function trGofStatistic(pValues: Float64Array): number {
  const n = pValues.length;
  let highest = 0;
  pValues.forEach((p, index) => {
    const rank = (index + 1) / n;
    if (p >= 1 / n && rank > p) highest = Math.max(highest, (rank - p) ** 2 / (2 * p * (1 - p)));
  });
  return n * highest;
}

/**
 * An upper bound on ln P(statistic ≥ observed) for n uniform p-values, so that no simulation limits how small it gets.
 *
 * The statistic is reached when the i-th p-value lies between 1/n and a boundary b(i). At the last such i, exactly
 * i p-values are under b(i) and the rest never cross again. The boundary is convex, so they also stay clear of
 * its tangent, which has the chance 1 − (n − i)·slope/(1 − b(i)) by Daniels' theorem.
 */
export function trGofLogTail(n: number, statistic: number): number {
  if (statistic <= 0) return 0;
  const c = (2 * statistic) / n;
  // The lower root of (r − b)² = c·b·(1 − b), in a form that loses no digits.
  const boundary = (r: number): number => (2 * r * r) / (2 * r + c + Math.sqrt(c * c + 4 * c * r * (1 - r)));
  const logFactorialN = gammaln(n + 1);
  let logTotal = -Infinity;
  for (let i = 1; i <= n; i++) {
    const b = boundary(i / n);
    if (b <= 1 / n) continue;
    const logExactlyI =
      logFactorialN - gammaln(i + 1) - gammaln(n - i + 1) + i * Math.log(b) + (n - i) * Math.log1p(-b);
    const notTruncated = 1 - (1 / n / b) ** i;
    const staysClear = i === n ? 1 : 1 - ((n - i) * (boundary((i + 1) / n) - b)) / (1 - b);
    const term = logExactlyI + Math.log(notTruncated * staysClear);
    if (term > -Infinity) logTotal = Math.max(logTotal, term) + Math.log1p(Math.exp(-Math.abs(logTotal - term)));
  }
  // The largest possible statistic makes every term vanish in rounding. Claim nothing from it.
  return logTotal === -Infinity ? 0 : Math.min(0, logTotal);
}

/** The lowest statistic whose p-value is at most `alpha`. */
export function trGofCriticalValue(n: number, alpha: number): number {
  const unreachable = Math.max(1, (n * (n - 1)) / 2) * (1 + 1e-9);
  return lowestWhere((statistic) => trGofLogTail(n, statistic) <= Math.log(alpha), 0, unreachable);
}
