import { parseHTML } from 'linkedom';
import { beforeEach, describe, expect, test } from 'vitest';
import { readEvidence } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { sum } from '../../src/core/stats/sum';
import { withLayersWeighted } from '../../src/lab/metrics/layer-weights';
import { lengthChart, sizeChart } from '../../src/lab/report/charts';
import { labFolder, runIn } from '../support/lab';
import { range } from '../support/statistics';
import { idsSubject, tokenKey } from '../support/token-texts';

describe("SynthID's weighted score", () => {
  let random;
  beforeEach(() => void (random = createRandom('layers')));
  const read = (params, tokens) =>
    readEvidence(
      tokenKey('transformers-synthid', { ngram_len: 3, ...params }, { device: 'cpu' }),
      idsSubject(range(tokens).map(() => Math.floor(50_000 * random()))),
    );

  test('is its own weighted mean, and has the tail that counting every outcome gives', () => {
    const reading = read({ keys: [11, 22, 33, 44] }, 5);
    const { scores, distribution } = withLayersWeighted(reading);
    expect(sum(scores) / (22 * 3)).toBeCloseTo(reading.native().weighted_mean_score, 12);
    const totals = range(2 ** 12).map((bits) => sum(range(12).map((at) => ((bits >> at) & 1) * [10, 7, 4, 1][at % 4])));
    for (const least of [20, 33, 45, 60, 66]) {
      const share = totals.filter((total) => total >= least).length / totals.length;
      expect(Math.exp(distribution.logTail(3, least)) / share).toBeCloseTo(1, 3);
    }
  });

  test('flags 5% of 2,000 unmarked texts at 5%, within three deviations', () => {
    const keys = range(30).map(() => Math.floor(2 ** 31 * random()));
    const flagged = range(2000).filter(() => {
      const { scores, distribution } = withLayersWeighted(read({ keys }, 12));
      return distribution.logTail(scores.length, sum(scores)) <= Math.log(0.05);
    });
    expect(Math.abs(flagged.length - 100)).toBeLessThan(30);
  });

  test('is not used where a layer repeats another', () => {
    const reading = read({ keys: [11, 22, 11] }, 50);
    expect(withLayersWeighted(reading)).toBe(reading);
  });
});

test("a scheme's own test needs less text than the editor's, and still finds a pasted one", async () => {
  const { rows } = await runIn(
    labFolder({
      watermark: 'deepmind-synthid',
      texts: 20,
      pvalue: 1e-6,
      attacks: 'paste',
      quality_metric: 'repetition',
    }),
  );
  const [scan, own] = rows;
  expect(own.size.value).toBeLessThan(0.9 * scan.size.value);
  expect([own.falseAlarms.value, own.attacks[0].detected.value]).toEqual([0, 1]);
});

describe('a chart', () => {
  const figure = (value) => ({ value, low: value, high: value });
  const rowOf = (entry, quality = 1) => ({
    entry,
    task: 'prose',
    temperature: 1,
    alpha: 0.0001,
    size: figure(10),
    relativeQuality: figure(quality),
    byLength: [{ length: 10, detected: figure(1), falseAlarms: figure(0) }],
  });
  const all = (chart, selector) => [...parseHTML(String(chart.markup)).document.querySelectorAll(selector)];

  test.each([[['filigree-1', 'Green']], [['red', 'blue']], [['star', 'none']]])(
    'draws %j as it draws any other names, in its legend too',
    (names) => {
      const looksOf = (entries) => {
        const chart = lengthChart(
          entries.map((name) => rowOf(name)),
          'detected',
          'entry',
        );
        return all(chart, 'path').map((path) => ['fill', 'stroke', 'd'].map((name) => path.getAttribute(name)));
      };
      expect(looksOf(names)).toEqual(looksOf(['first', 'second']));
    },
  );

  test.each([
    ['nearly equal qualities', () => sizeChart([rowOf('a', 0.9991), rowOf('b', 1.0004)], 40)],
    ['equal qualities', () => sizeChart([rowOf('a')], 40)],
    ['a tiny alpha', () => lengthChart([rowOf('a')], 'falseAlarms', 'entry')],
  ])('of %s has distinct ticks', (_, draw) => {
    const labels = all(draw(), '[aria-label="y-axis tick label"] text').map(({ textContent }) => textContent);
    expect(labels.length).toBeGreaterThan(2);
    expect([...new Set(labels)]).toEqual(labels);
  });
});
