import { describe, expect, test } from 'vitest';
import { markmywords, parseHuffmanFile } from '../../src/core/schemes/markmywords';
import { createRandom } from '../../src/core/random/uniform';
import { logBinomialTail } from '../../src/core/stats/binomial';
import { sum } from '../../src/core/stats/sum';
import { chiSquareP, range, tally } from '../support/statistics';
import { idsSubject } from '../support/token-texts';

const GENERATORS = ['distributionshift', 'exponential', 'its', 'binary'];
const HUFFMAN = parseHuffmanFile('1 1 0\n0 -1 -1\n1 1 1\n1 0 -1\n2\n');

function variantsFor(spec, secret, vocabSize = 1000) {
  const params = markmywords.params.parse({ gamma: 0.25, delta: 1, ...spec, secret_key: secret });
  return markmywords.variants(params, { keyName: 'test', vocabSize });
}

function expectTrue(pValues) {
  for (const alpha of [0.2, 0.05, 0.01]) {
    const alarms = pValues.filter((p) => p <= alpha).length;
    expect(logBinomialTail(pValues.length, alarms, alpha), `${alarms} at ${alpha}`).toBeGreaterThan(Math.log(1e-4));
  }
  expect(Math.min(...pValues)).toBeLessThan(0.1);
}

const random = createRandom('repetitive');
/** Few tokens in many rows, and many tokens, whose codes start alike, in few rows. */
const TEXTS = [range(150).map(() => 37 * Math.floor(8 ** random())), range(150).map((at) => (at % 2) * 8 * (at >> 1))];

const SOURCES = [
  { hash_len: 0 },
  { hash_len: 1 },
  { hash_len: 3, min_hash: true },
  { rng: 'External', key_len: 1 },
  { rng: 'External', key_len: 4 },
];

test('Huffman codes of many lengths call repetitive text marked no more often than they say', () => {
  const subject = idsSubject(TEXTS[0].map((token) => token % 4));
  const pValues = range(400).map((secret) => {
    const [variant] = variantsFor({ generator: 'binary', hash_len: 2, huffman_coding: HUFFMAN }, secret, 4);
    const { scores, distribution } = variant.read(subject);
    return Math.exp(distribution.logTail(scores.length, sum(scores)));
  });
  expectTrue(pValues);
});

describe.each(GENERATORS)('%s', (generator) => {
  test.each(SOURCES)('with %j calls repetitive text marked no more often than it says', (source) => {
    const keys = range(400).map((secret) => variantsFor({ generator, ...source }, secret));
    for (const ids of TEXTS) {
      const pValues = keys.map((variants) => {
        const subject = idsSubject(ids);
        const logPs = variants.map((variant) => {
          const { scores, distribution } = variant.read(subject);
          return distribution.logTail(scores.length, sum(scores));
        });
        return variants.length * Math.exp(Math.min(...logPs));
      });
      expectTrue(pValues);
    }
  });

  test.each([
    [{ hash_len: 1 }, 'regular'],
    [{ rng: 'External', key_len: 3 }, 'regular'],
    [{ rng: 'External', key_len: 3 }, 'edit'],
  ])('with %j, a %s empirical verifier puts unmarked text among its random keys', (source, empirical_method) => {
    const verifiers = [{ verifier: 'Empirical', empirical_method, gamma: 0.7 }];
    const pValues = range(60).map((secret) => {
      const subject = idsSubject(TEXTS[0].slice(secret, secret + 16));
      return variantsFor({ generator, ...source, verifiers }, secret)[0]
        .read(subject)
        .verifiers()[0].pValues[15];
    });
    // Ties count as evidence, which lowers a green list's p-values.
    expect(sum(pValues) / 60).toBeGreaterThan(generator === 'distributionshift' ? 0.2 : 0.38);
    expect(sum(pValues) / 60).toBeLessThan(0.62);
  });
});

const start = (seed) => ({ before: '', after: '', prompt: [1, 2, 3], random: createRandom(seed) });
const CANDIDATES = { tokens: [3, 0, 2, 1], probabilities: [0.5, 0.3, 0.15, 0.05] };

describe.each([{ hash_len: 2 }, { hash_len: 2, min_hash: true }, { rng: 'External', key_len: 3 }])('%j', (source) => {
  test.each([
    { generator: 'exponential' },
    { generator: 'its' },
    { generator: 'binary' },
    { generator: 'binary', huffman_coding: HUFFMAN },
    { generator: 'its', skip_prob: 0.5 },
  ])("over keys, %j keeps the model's chances", (spec) => {
    const chosen = range(800).map((secret) =>
      variantsFor({ ...spec, ...source }, secret, spec.huffman_coding ? 4 : 1000)[0]
        .createSampler(start(secret))
        .choose(CANDIDATES),
    );
    const chances = new Map(CANDIDATES.tokens.map((token, at) => [token, CANDIDATES.probabilities[at]]));
    expect(chiSquareP(tally(chosen), chances)).toBeGreaterThan(1e-3);
  });

  test('over keys, distribution shift adds delta to each token with the chance gamma', () => {
    const raised = range(800).flatMap((secret) => {
      const logits = new Float32Array(8);
      const [variant] = variantsFor({ generator: 'distributionshift', delta: 1.5, ...source }, secret, 8);
      variant.createSampler(start(secret)).bias.addTo(logits, [1, 2, 3]);
      expect([...logits].sort()).toEqual([0, 0, 0, 0, 0, 0, 1.5, 1.5]);
      return range(8).filter((token) => logits[token] > 0);
    });
    expect(chiSquareP(tally(raised), new Map(range(8).map((token) => [token, 1 / 8])))).toBeGreaterThan(1e-3);
  });
});

test('skip_prob is the share of steps that the key does not decide', () => {
  const sampler = variantsFor({ generator: 'exponential', skip_prob: 0.3 }, 5)[0].createSampler(start(0));
  const candidates = { tokens: range(100), probabilities: Array(100).fill(0.01) };
  const keyed = Math.max(...tally(range(2000).map(() => sampler.choose(candidates))).values());
  expect(keyed / 2000).toBeCloseTo(0.703, 1);
});
