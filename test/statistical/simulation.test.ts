import { expect, test } from 'vitest';
import { createRandom } from '../../src/core/random/uniform';
import { pivotAt } from '../../src/core/stats/pivotal-scores';
import { gumbelDraws, inverseDraws, VOCABULARY } from '../../src/lab/simulation/draws';
import { simulate } from '../../src/lab/simulation/simulate';
import { range } from '../support/statistics';

function probabilities(delta, random) {
  const others = range(VOCABULARY - 1).map(random);
  const total = others.reduce((a, b) => a + b);
  return [1 - delta, ...others.map((weight) => (delta * weight) / total)];
}

function slowGumbel(delta, random) {
  const race = probabilities(delta, random).map((chance) => ({ chance, uniform: random() }));
  const rank = ({ chance, uniform }) => Math.log(uniform) / chance;
  return 1 - race.reduce((a, b) => (rank(b) > rank(a) ? b : a)).uniform;
}

function slowInverse(delta, random) {
  const shuffled = probabilities(delta, random);
  for (let at = shuffled.length - 1; at > 0; at--) {
    const other = Math.floor(random() * (at + 1));
    [shuffled[at], shuffled[other]] = [shuffled[other], shuffled[at]];
  }
  const uniform = random();
  let total = 0;
  const rank = shuffled.findIndex((chance) => (total += chance) >= uniform);
  return pivotAt(Math.abs(uniform - (rank + 0.5) / VOCABULARY));
}

/** Kolmogorov and Smirnov's distance between two samples, scaled so that chance exceeds 1.95 once in 1,000. */
function distance(first, second) {
  const steps = [...first.map((x) => [x, 1 / first.length]), ...second.map((x) => [x, -1 / second.length])];
  let [gap, widest] = [0, 0];
  for (const [, step] of steps.sort(([a], [b]) => a - b)) widest = Math.max(widest, Math.abs((gap += step)));
  return widest / Math.sqrt(1 / first.length + 1 / second.length);
}

test.each([
  ['Gumbel-max', 0.1, gumbelDraws, slowGumbel],
  ['Gumbel-max', 0.7, gumbelDraws, slowGumbel],
  ['the inverse transform', 0.1, inverseDraws, slowInverse],
  ['the inverse transform', 0.7, inverseDraws, slowInverse],
])('the pivots of %s at Δ = %d are those of sampling token by token', (name, delta, draws, slow) => {
  const random = createRandom(`${name} ${delta}`);
  const expected = range(4000).map(() => slow(delta, random));
  const drawn = (draw) => range(40_000).map(draw);
  expect(
    distance(
      expected,
      drawn(() => draws.marked(delta, random)),
    ),
  ).toBeLessThan(1.95);
  expect(
    distance(
      expected,
      drawn(() => draws.unmarked(random)),
    ),
  ).toBeGreaterThan(1.95);
});

// Li et al.'s type II errors from 5,000 trials, at the lengths 10, 25, 50, 100, 200, 400 and 700, then type I at 700.
const PUBLISHED = {
  ars: [0.1806, 0.0958, 0.0578, 0.0342, 0.024, 0.0158, 0.0106, 0.049],
  log: [0.4714, 0.308, 0.219, 0.1518, 0.1108, 0.0788, 0.0596, 0.0548],
  'ind 1/e': [0.571, 0.4004, 0.2612, 0.1888, 0.1468, 0.1028, 0.0736, 0.0646],
  'opt .01': [0.1652, 0.0946, 0.0548, 0.0336, 0.0248, 0.0178, 0.0102, 0.0422],
  'opt .005': [0.1642, 0.0658, 0.0474, 0.0284, 0.02, 0.0124, 0.007, 0.0438],
  dif: [0.671, 0.4376, 0.3198, 0.2256, 0.1568, 0.1108, 0.0868, 0.0446],
  'dif-opt .1': [0.6012, 0.3562, 0.234, 0.1492, 0.1042, 0.0702, 0.0566, 0.0516],
  'dif-opt .01': [0.5962, 0.3564, 0.2368, 0.1564, 0.0978, 0.0628, 0.0462, 0.0512],
  'dif-opt .001': [0.6116, 0.3568, 0.2366, 0.1556, 0.101, 0.0662, 0.0484, 0.0536],
};

test('the default simulation gives the published table, within 3.5 standard errors in every cell', () => {
  const rows = simulate();
  for (const [score, published] of Object.entries(PUBLISHED)) {
    const own = rows.filter((row) => row.score === score);
    const measured = [...own.map(({ typeII }) => typeII), own.at(-1).typeI];
    published.forEach((rate, at) => {
      const standardError = Math.sqrt((2 * rate * (1 - rate)) / 5000);
      expect(Math.abs(measured[at] - rate), `${score}, column ${at}`).toBeLessThan(3.5 * standardError);
    });
  }
});
