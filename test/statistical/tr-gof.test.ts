import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { createRandom } from '../../src/core/random/uniform';
import { trGofLogTail, trGofStatistic } from '../../src/core/stats/tr-gof';
import { range } from '../support/statistics';
import { ESSAYS, keyFor } from '../support/texts';

test('the statistic leaves out p-values under 1/n', () => {
  expect(trGofStatistic(Float64Array.of(1e-9, 0.25, 0.3, 0.9))).toBeCloseTo((4 * 0.45 ** 2) / (2 * 0.3 * 0.7), 12);
});

// Critical values for a truncation at 1/n, from an independent simulation of 100,000 runs.
test.each([
  [50, 4.45, 0.05],
  [50, 7.2, 0.01],
  [200, 4.91, 0.05],
  [400, 7.72, 0.01],
])('for n = %i the bound at %d is a little above %d', (n, statistic, alpha) => {
  const bound = Math.exp(trGofLogTail(n, statistic));
  expect(bound).toBeGreaterThan(0.95 * alpha);
  expect(bound).toBeLessThan(1.4 * alpha);
});

test.each([2, 10, 100])('p-values on %i uniform draws are never too small', (n) => {
  const random = createRandom(`tr-gof ${n}`);
  const ps = range(40_000).map(() =>
    Math.exp(trGofLogTail(n, trGofStatistic(Float64Array.from({ length: n }, random).sort()))),
  );
  for (const alpha of [0.1, 0.01, 0.001]) {
    // The tolerance is 3 standard errors.
    expect(ps.filter((p) => p <= alpha).length).toBeLessThan(40_000 * alpha + 3 * Math.sqrt(40_000 * alpha));
  }
});

test('it finds an essay under its own key alone', () => {
  const [{ text, key }] = ESSAYS;
  expect([key, keyFor(1)].map((each) => detect(text, [each], { test: 'tr-gof' }).verdict)).toEqual([
    'marked',
    'not-found',
  ]);
});
