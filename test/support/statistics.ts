import { logGammaTail } from '../../src/core/stats/gamma';

/** Pearson's test. Cells expecting fewer than 5 are pooled, and odd degrees of freedom are rounded down (stricter). */
export function chiSquareP(counts, probabilities) {
  const total = [...counts.values()].reduce((a, b) => a + b, 0);
  if ([...counts.keys()].some((outcome) => !probabilities.get(outcome))) return 0;
  const cells = [...probabilities].map(([outcome, p]) => [counts.get(outcome) ?? 0, p * total]);
  const pooled = cells.filter(([, expected]) => expected < 5).reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0]);
  const tested = [...cells.filter(([, expected]) => expected >= 5), ...(pooled[1] > 0 ? [pooled] : [])];
  const statistic = tested.reduce((sum, [seen, expected]) => sum + (seen - expected) ** 2 / expected, 0);
  return Math.exp(logGammaTail(Math.max(1, (tested.length - 1) >> 1), statistic / 2));
}

export function tally(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export function range(count) {
  return [...Array(count).keys()];
}
