import { expect, test } from 'vitest';
import { logBinomialTail } from '../../src/core/stats/binomial';
import { blendedExponentialNull } from '../../src/core/stats/blended-gamma';
import { logGammaTail } from '../../src/core/stats/gamma';
import { range } from '../support/statistics';

test.each([1, 7, 60, 900])('the binomial tail of %i tosses agrees with exact counting', (trials) => {
  // With a chance of 1/4, there are C(n, k)·3^(n − k) outcomes with k heads, out of 4^n.
  let [ways, outcomes] = [1n, 0n];
  for (let heads = trials; heads >= 0; heads--) {
    outcomes += ways * 3n ** BigInt(trials - heads);
    const dropped = Math.max(0, outcomes.toString(2).length - 60);
    const expected = Math.log(Number(outcomes >> BigInt(dropped))) + (dropped - 2 * trials) * Math.LN2;
    expect(logBinomialTail(trials, heads, 0.25)).toBeCloseTo(expected, 8);
    ways = (ways * BigInt(heads)) / BigInt(trials - heads + 1);
  }
});

/** A larger exponential is a geometric number of smaller ones, so the blend is a mixture of gammas. */
function logBlendedBySeries(count, sum, weight) {
  const ratio = weight / (1 - weight);
  let logChance = count * Math.log(ratio);
  const terms = range(Math.ceil((3 * sum) / weight + (30 * count) / ratio)).map((extra) => {
    const term = logChance + logGammaTail(2 * count + extra, sum / weight);
    logChance += Math.log(((count + extra) / (extra + 1)) * (1 - ratio));
    return term;
  });
  const top = terms.reduce((a, b) => Math.max(a, b));
  return top + Math.log(terms.reduce((total, term) => total + Math.exp(term - top), 0));
}

test.each([
  [1, 0.3, 0.1],
  [1, 16, 0.1],
  [8, 30, 0.4],
  [60, 55, 0.1],
  [60, 182, 0.1],
  [400, 1500, 0.25],
])('the tail of %i blended scores at %d with weight %d agrees with a series', (count, sum, weight) => {
  for (const given of [weight, 1 - weight]) {
    expect(blendedExponentialNull(given).logTail(count, sum)).toBeCloseTo(logBlendedBySeries(count, sum, weight), 7);
  }
});

test('a blend with all its weight on one key, or half on each, is a gamma', () => {
  expect(blendedExponentialNull(0).logTail(50, 140)).toBeCloseTo(logGammaTail(50, 140), 7);
  expect(blendedExponentialNull(0.5).logTail(100_000, 102_000)).toBeCloseTo(logGammaTail(200_000, 204_000), 6);
});
