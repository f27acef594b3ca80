import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { detect, examine } from '../../src/core/detection/detect';
import { PIVOTAL_TESTS, pivotalLogP, testNamed } from '../../src/core/detection/whole-text-tests';
import { binomialNull } from '../../src/core/stats/binomial';
import { exponentialNull, logGammaHead } from '../../src/core/stats/gamma';
import { pivotAt } from '../../src/core/stats/pivotal-scores';
import { scoreNamed } from '../../src/core/stats/score-names';
import { trGofCriticalValue } from '../../src/core/stats/tr-gof';
import { WholeSums } from '../../src/core/stats/whole-sums';
import { range } from '../support/statistics';
import { ESSAYS, keyFor } from '../support/texts';
import { idsSubject, tokenKey } from '../support/token-texts';

const SUMS = PIVOTAL_TESTS.filter((name) => name !== 'tr-gof');
const scoreOf = (name) => scoreNamed(name).score;
const evidenceOf = (scores, distribution = exponentialNull) => ({ scores: Float64Array.from(scores), distribution });

function convolved(masses, count) {
  let sums = [1];
  for (let draw = 0; draw < count; draw++) {
    const next = Array(sums.length + masses.length - 1).fill(0);
    sums.forEach((before, at) => masses.forEach((mass, value) => (next[at + value] += before * mass)));
    sums = next;
  }
  return sums;
}

/** How far the bound lies above the true ln P at each sum, with that ln P. */
function gaps(weights, count) {
  const total = weights.reduce((a, b) => a + b);
  const masses = weights.map((weight) => weight / total);
  const sums = new WholeSums(Float64Array.from(masses));
  let head = 0;
  return convolved(masses, count).map((mass, sum) => {
    const logP = Math.log((head += mass));
    return { logP, gap: sums.logHead(count, sum) - logP };
  });
}

describe('the tail of a sum of whole numbers', () => {
  test('is never under the one from direct convolution, and is close to it', () => {
    const weights = fc.array(fc.integer({ min: 1, max: 1000 }), { minLength: 2, maxLength: 12 });
    fc.assert(
      fc.property(weights, fc.integer({ min: 1, max: 40 }), (given, count) => {
        const found = gaps(given, count);
        expect(Math.min(...found.map(({ gap }) => gap))).toBeGreaterThan(-1e-12);
        expect(Math.max(...found.map(({ gap, logP }) => (logP < Math.log(0.1) ? gap : 0)))).toBeLessThan(1e-3);
      }),
      { seed: 7, numRuns: 60 },
    );
  });

  test.each([1, 2, 5])('is tight for %i draws with a rare, distant spike, as opt has', (count) => {
    const weights = range(600).map((value) => (value < 590 ? 1e-6 : 0.5 ** (value - 590)));
    const tail = gaps(weights, count).filter(({ logP }) => logP < Math.log(0.1));
    expect(Math.min(...tail.map(({ gap }) => gap))).toBeGreaterThan(-1e-12);
    expect(Math.max(...tail.map(({ gap }) => gap))).toBeLessThan(1e-3);
  });

  test.each([49_500, 45_000, 20_000, 0])('matches the binomial at %i of 100,000, far past underflow', (sum) => {
    const exact = binomialNull(1, 0.5).logTail(100_000, 100_000 - sum);
    expect(new WholeSums(Float64Array.of(0.5, 0.5)).logHead(100_000, sum)).toBeCloseTo(exact, 4);
  });
});

describe('scores', () => {
  test.each([
    ['ars', 0.2, -Math.log(0.2), 1e-12],
    ['log', 0.2, Math.log(0.8), 1e-12],
    ['ind 1/e', 0.63, 1, 1e-12],
    ['ind 1/e', 0.64, 0, 1e-12],
    ['opt .1', 0.02, Math.log(0.98 ** (1 / 9) + 0.98 ** 9), 0.005],
    ['opt .6', 0.2, Math.log(2 * 0.8 ** 1.5 + 0.8 ** 4), 0.04],
    ['opt .5', 0.2, Math.log(2 * 0.8), 0.02],
    ['opt .8', 0, Math.log(5), 0.07],
    ['dif', pivotAt(0.3), -0.3, 0.001],
    ['dif-ind', pivotAt(0.09), 1, 1e-12],
    ['dif-ind', pivotAt(0.11), 0, 1e-12],
    ['dif-opt .1', pivotAt(0.6), Math.log((1 - 0.6 / 0.9) / (0.4 * 0.9)), 0.008],
  ])('%s at the pivot %d is the formula, but for rounding', (name, pivot, formula, tolerance) => {
    expect(Math.abs(scoreOf(name).of(pivot) - formula)).toBeLessThan(tolerance);
  });

  test.each([...SUMS, 'opt .5', 'opt .75', 'opt .999', 'dif-opt .5'])('%s is finite and never rises', (name) => {
    const values = [...range(1000).map((at) => at / 1000), 1 - 1e-7, 1 - 1e-15, 1].map(scoreOf(name).of);
    expect(values.every(Number.isFinite)).toBe(true);
    expect(values).toEqual(values.toSorted((a, b) => b - a));
  });

  test('opt at Δ = 1/2 is the log test in disguise, down to tiny p-values', () => {
    for (const mean of [-0.9, -0.7, -0.3]) {
      const logP = scoreOf('opt .5').logTail(200, 200 * (Math.LN2 + mean));
      expect(logP / logGammaHead(200, -200 * mean)).toBeCloseTo(1, 1);
    }
  });

  // Gamma and binomial quantiles from printed tables, and the paper's normal approximation.
  test.each([
    ['ars', 15.705],
    ['log', -5.425],
    ['ind .5', 8],
    ['dif', -10 / 3 + 1.64485 * Math.sqrt(10 / 18)],
  ])('the critical value of %s for 10 tokens at 5% is %d', (name, value) => {
    expect(scoreOf(name).criticalValue(10, 0.05)).toBeCloseTo(value, 2);
  });

  test('the critical value of Tr-GoF is a little above the simulated 4.91, and out of reach for one token', () => {
    expect(trGofCriticalValue(200, 0.05)).toBeGreaterThan(4.91);
    expect(trGofCriticalValue(200, 0.05)).toBeLessThan(5.3);
    expect(trGofCriticalValue(1, 0.05)).toBeGreaterThan(0);
  });
});

describe('names', () => {
  test.each([
    ['scan', 'scan'],
    ['tr-gof', 'tr-gof'],
    ['opt', 'opt .01'],
    ['opt:0.005', 'opt .005'],
    ['dif-opt=1e-3', 'dif-opt .001'],
    ['ind', 'ind 1/e'],
    ['ind:1/e', 'ind 1/e'],
    ['dif-ind', 'dif-ind -.1'],
    ['dif-ind -.5', 'dif-ind -.5'],
  ])('"%s" is "%s"', (given, name) => {
    expect([testNamed(given), testNamed(name)]).toEqual([name, name]);
  });

  test.each([
    ['constructor', /no test "constructor". Choose scan/],
    ['', /no test/],
    ['ars:1', /takes no parameter/],
    ['opt:1', /from 0.001 to 0.999, as in opt:.01/],
    ['opt:', /takes a number/],
    ['opt:many', /takes a number/],
    ['opt:0.1:0.2', /takes a number/],
    ['dif-ind:0.1', /from -0.999 to -0.001/],
  ])('"%s" is refused', (given, message) => {
    expect(() => testNamed(given)).toThrow(message);
  });
});

describe.each(PIVOTAL_TESTS)('the test %s', (name) => {
  test('finds an essay under its own key alone', () => {
    const [{ text, key }] = ESSAYS;
    const reports = [key, keyFor(1)].map((each) => detect(text, [each], { test: name, alpha: 0.01 }));
    expect(reports).toMatchObject([{ verdict: 'marked', test: testNamed(name) }, { verdict: 'not-found' }]);
  });

  test('claims nothing from no scores, and stays finite on extreme ones', () => {
    expect(pivotalLogP(name, evidenceOf([]))).toBe(0);
    expect(pivotalLogP(name, evidenceOf(Array(30).fill(0)))).toBeCloseTo(0, 6);
    expect(Number.isFinite(pivotalLogP(name, evidenceOf(Array(30).fill(1000))))).toBe(true);
  });

  test('does not apply to discrete scores', () => {
    expect(pivotalLogP(name, evidenceOf([1, 0, 1], binomialNull(1, 0.25)))).toBeUndefined();
    expect(pivotalLogP(name, evidenceOf([17, 20], binomialNull(30, 0.5)))).toBeUndefined();
  });
});

test.each(['log', 'opt .01', 'opt .5'])('one Y of 0 does not take %s to minus infinity', (name) => {
  const marked = range(300).map((at) => -3 * Math.log((at + 0.5) / 300));
  expect(pivotalLogP(name, evidenceOf([0, ...marked]))).toBeLessThan(Math.log(1e-10));
});

test('detection refuses a pivotal test of a green list, and names the cure', () => {
  const key = tokenKey('transformers-greenlist', {}, { vocabSize: 1000, device: 'cpu' });
  expect(() => examine(idsSubject(range(50)), [key], { test: 'opt' })).toThrow(
    /The opt .01 test holds only for continuous scores.*Use the scan test/,
  );
});
