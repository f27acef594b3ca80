import fc from 'fast-check';
import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { logSoftmax } from '../../src/core/generation/log-softmax';
import { createRandom } from '../../src/core/random/uniform';
import { mean } from '../../src/core/stats/sum';
import { chooseBest, tamperResistance } from '../../src/lab/metrics/best';
import { detectAlong } from '../../src/lab/metrics/detection';
import { bootstrap, medianOf, shareOf } from '../../src/lab/metrics/intervals';
import { parseGrade, repetitionOf } from '../../src/lab/metrics/quality';
import { readSurprise, surpriseAt } from '../../src/lab/metrics/surprise';
import { writeText } from '../../src/lab/run/writing';
import { wordWriter } from '../support/lab';
import { keyFor, markedText, unmarkedText } from '../support/texts';

test('size and power are what the detector gives on each cut of the text', () => {
  const key = keyFor('lab');
  fc.assert(
    fc.property(
      fc.nat(1000),
      fc.nat(30),
      fc.nat(30),
      fc.constantFrom('scan', 'ars', 'tr-gof'),
      (seed, marked, unmarked, name) => {
        const text = `${markedText(key, marked, { seed })} ${unmarkedText(unmarked, seed)}`;
        const tokenEnds = [...text.matchAll(/\S+/g)].map((word) => word.index + word[0].length);
        const pOf = (cut) => 10 ** detect(cut, [key], { test: name }).log10P;
        const found = tokenEnds.map((end) => pOf(text.slice(0, end)) <= 0.02);
        const [{ p, size, atLengths }] = detectAlong(key, text, {
          tests: [name],
          alpha: 0.02,
          lengths: [10, 999],
          tokenEnds,
        });
        expect(p / pOf(text)).toBeCloseTo(1, 9);
        expect(size).toBe(found.at(-1) ? found.lastIndexOf(false) + 2 : null);
        expect(atLengths).toEqual([found[9] ?? found.at(-1) ?? false, found.at(-1) ?? false]);
      },
    ),
    { numRuns: 40 },
  );
});

test('intervals of a share are the textbook ones', () => {
  const of = (hits, trials) => shareOf(Array.from({ length: trials }, (_, at) => at < hits));
  expect(of(0, 100)).toEqual({ value: 0, low: 0, high: expect.closeTo(1 - 0.025 ** 0.01, 6) });
  expect(of(5, 10)).toEqual({ value: 0.5, low: expect.closeTo(0.1871, 4), high: expect.closeTo(0.8129, 4) });
});

test('the median has its order statistics, and may be infinite', () => {
  expect(medianOf(Array.from({ length: 100 }, (_, at) => 100 - at))).toEqual({ value: 50.5, low: 40, high: 61 });
  expect(medianOf([3, Infinity, Infinity])).toEqual({ value: Infinity, low: 0, high: Infinity });
});

test('a bootstrap interval holds the true mean about 95 times in 100', () => {
  const random = createRandom('coverage');
  const covered = Array.from({ length: 200 }, () => bootstrap(Array.from({ length: 40 }, random), mean)).filter(
    ({ low, high }) => low < 0.5 && high > 0.5,
  );
  expect(covered.length).toBeGreaterThan(178);
  expect(covered.length).toBeLessThan(198);
});

test.each([
  ['no attack works', 1, [[1, 1]], 0.5],
  ['one is free and removes the mark', 1, [[1.2, 0]], 0],
  ['one removes it at half the quality', 1, [[0.5, 0]], 0.25],
  [
    'a mix of two beats each',
    1,
    [
      [0.5, 0],
      [1, 0.5],
    ],
    0.125,
  ],
  ['half are detected to begin with', 0.5, [[1, 0.5]], 0.25],
  ['none is', 0, [[1, 0]], 0],
])('tamper resistance when %s', (_, rate, points, expected) => {
  expect(
    tamperResistance(
      rate,
      points.map(([quality, detected]) => ({ quality, detected })),
    ),
  ).toBeCloseTo(expected, 12);
});

test('the best setting keeps within each allowed loss', () => {
  const row = (entry, size, quality, resistance) => ({
    ...{ entry, scheme: 's', task: 't', temperature: 1 },
    ...{ size: { value: size }, relativeQuality: { value: quality }, tamperResistance: { value: resistance } },
  });
  const rows = [
    row('crude', 10, 0.92, 0.4),
    row('frail', 20, 1, 0.05),
    row('sound', 30, 0.99, 0.3),
    row('unseen', Infinity, 1, 0.5),
  ];
  const thresholds = [
    [0.1, 1],
    [0.02, 1],
    [0.02, 0.8],
    [0.02, -1],
    [0, 0.1],
  ];
  const winners = chooseBest({ entries: [], axes: [['generator']], thresholds }, rows).map(
    (best) => rows[best.row]?.entry,
  );
  expect(winners).toEqual(['crude', 'frail', 'sound', 'sound', undefined]);
});

test.each([
  ['85', 0.85],
  ['**70**.\nIt is fair.', 0.7],
  ['It has 3 errors. Grade: 8/10', 0.8],
  ['I give a score of 40 out of 100', 0.4],
  ['1. The answer is about 1984', undefined],
  ['250', undefined],
  ['Good.', undefined],
])('the reply %j is the grade %s', (reply, grade) => {
  expect(parseGrade(reply)).toBe(grade);
});

test('repetition counts sequences that came up before', () => {
  expect([repetitionOf(''), repetitionOf('a b c d e f')]).toEqual([0, 0]);
  expect(repetitionOf('a a a a a a')).toBeCloseTo((4 / 5 + 3 / 4 + 2 / 3 + 1 / 2) / 4, 12);
});

test('surprise is what a full softmax gives', () => {
  fc.assert(
    fc.property(fc.float32Array({ min: -30, max: 30, noNaN: true, minLength: 1, maxLength: 50 }), (logits) => {
      const logs = [...logSoftmax(logits)];
      const total = (term) => logs.reduce((sum, log) => sum + term(Math.exp(log), log), 0);
      expect(surpriseAt(logits, 0)).toEqual({
        loss: expect.closeTo(-logs[0], 4),
        entropy: expect.closeTo(
          total((p, log) => -p * log),
          4,
        ),
        spikeEntropy: expect.closeTo(
          total((p) => p / (1 + p)),
          4,
        ),
      });
    }),
  );
});

test('perplexity taken while writing is that of reading the text afterwards', async () => {
  const [writer, prompt, { signal }] = [wordWriter(), { kind: 'raw', text: 'Once upon' }, new AbortController()];
  const { text, surprise } = await writeText(
    writer,
    { key: keyFor(1), prompt, settings: { maxTokens: 20, topK: 8, seed: 1 } },
    signal,
  );
  expect(surprise).toEqual(await writer.withEngine(signal, (engine) => readSurprise(engine, prompt, text, signal)));
  expect(surprise.loss).toBeGreaterThan(1);
});
