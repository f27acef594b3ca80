import { expect, test } from 'vitest';
import { PIVOTAL_TESTS, pivotalLogP } from '../../src/core/detection/whole-text-tests';
import { createRandom } from '../../src/core/random/uniform';
import { exponentialNull } from '../../src/core/stats/gamma';
import { scoreNamed } from '../../src/core/stats/score-names';
import { range } from '../support/statistics';

const SUMS = [...PIVOTAL_TESTS.filter((name) => name !== 'tr-gof'), 'opt .5'];
const TEXTS = 2500;

function falseAlarms(name, length, drawPivot, alpha) {
  const ps = range(TEXTS).map(() => {
    const scores = Float64Array.from({ length }, () => -Math.log(drawPivot()));
    return Math.exp(pivotalLogP(name, { scores, distribution: exponentialNull }));
  });
  return alpha.map((level) => ps.filter((p) => p <= level).length);
}

// Tolerances in this file are 4 standard errors.
test.each(SUMS)('%s raises false alarms at the rate it states', (name) => {
  const levels = [0.1, 0.01];
  falseAlarms(name, 30, createRandom(name), levels).forEach((count, at) => {
    const expected = TEXTS * levels[at];
    expect(count).toBeLessThan(expected + 4 * Math.sqrt(expected));
    // A count of whole tokens cannot hit every level.
    if (!name.includes('ind')) expect(count).toBeGreaterThan(expected - 4 * Math.sqrt(expected));
  });
});

test.each(SUMS)('%s stays true when pivots are coarse, as with a small vocabulary', (name) => {
  const random = createRandom(`coarse ${name}`);
  const [count] = falseAlarms(name, 10, () => Math.ceil(50 * random()) / 50, [0.05]);
  expect(count).toBeLessThan(0.05 * TEXTS + 4 * Math.sqrt(0.05 * TEXTS));
});

// No plain simulation reaches these levels. So pivots come from a histogram that favours high scores, and each text is
// weighted by its likelihood ratio. The ind scores have plain binomial tails, which tails.test.ts covers.
test.each(SUMS.filter((name) => !name.includes('ind')))('%s has true p-values near 1e-4 and 1e-10', (name) => {
  const [length, texts] = [40, 6000];
  const { score } = scoreNamed(name);
  const random = createRandom(`tail ${name}`);
  const edges = [0, ...range(60).map((at) => 0.1 * 0.8 ** (60 - at)), ...range(91).map((at) => (10 + at) / 100)];
  const bins = edges.slice(1).map((to, at) => ({ from: edges[at], width: to - edges[at] }));
  const middles = bins.map(({ from, width }) => score.of(from + width / 2));

  for (const alpha of [1e-4, 1e-10]) {
    const sum = score.criticalValue(length, alpha);
    const chances = tiltedTo(sum / length, bins, middles);
    const weights = range(texts).map(() => {
      let [total, weight] = [0, 1];
      for (let token = 0; token < length; token++) {
        let at = bins.length - 1;
        for (let left = random(); at > 0 && (left -= chances[at]) > 0;) at--;
        total += score.of(bins[at].from + bins[at].width * random());
        weight *= bins[at].width / chances[at];
      }
      return total >= sum ? weight / Math.exp(score.logTail(length, sum)) : 0;
    });
    const ratio = weights.reduce((a, b) => a + b) / texts;
    const standardError = Math.sqrt(weights.reduce((a, b) => a + (b - ratio) ** 2, 0)) / texts;
    expect(standardError).toBeLessThan(0.06);
    expect(Math.abs(ratio - 1)).toBeLessThan(4 * standardError);
  }
});

function tiltedTo(mean, bins, middles) {
  for (let tilt = 0.05; ; tilt *= 1.05) {
    const top = middles[0];
    const weights = bins.map(({ width }, at) => width * Math.exp(tilt * (middles[at] - top)));
    const total = weights.reduce((a, b) => a + b);
    const chances = weights.map((weight) => weight / total);
    if (tilt > 1e4 || chances.reduce((a, chance, at) => a + chance * middles[at], 0) >= mean) return chances;
  }
}
