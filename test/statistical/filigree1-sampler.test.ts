import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { generate } from '../../src/core/generation/generate';
import { createRandom } from '../../src/core/random/uniform';
import { readEvidence, variantsOf } from '../../src/core/keys/variants';
import { filigree1 } from '../../src/core/schemes/filigree1';
import { Subject } from '../../src/core/schemes/scheme';
import { sum } from '../../src/core/stats/sum';
import { gramsOf, wordOf } from '../support/reference';
import { chiSquareP, range, tally } from '../support/statistics';
import { keyFor, markedText } from '../support/texts';
import { toyEngine } from '../support/toy-engine';

// The tests are seeded, so a correct sampler fails one only if its seed was a 1-in-1,000 unlucky one.
const SIGNIFICANCE = 1e-3;

// Two words that share a stem, a suffix, punctuation and a token of two words, with a taste for repeating.
const PIECES = [' a', ' b', 'b', ',', ' a b', ' B'];
const probabilitiesAfter = (last) => (last === 0 ? [0.45, 0.2, 0.1, 0.1, 0.1, 0.05] : [0.4, 0.15, 0.2, 0.1, 0.05, 0.1]);

function sample(key, length, start) {
  const sampler = variantsOf(key)[0].createSampler({ before: '', after: '', ...start });
  const sequence = [];
  while (sequence.length < length) {
    const candidates = { tokens: range(PIECES.length), probabilities: probabilitiesAfter(sequence.at(-1)) };
    sequence.push(sampler.choose(candidates, (token) => PIECES[token]));
  }
  return { text: sequence.join(''), memory: sampler.memory };
}

function modelDistribution(length) {
  if (length === 0) return new Map([['', 1]]);
  const longer = ([start, p]) =>
    probabilitiesAfter(start ? Number(start.at(-1)) : undefined).map((q, token) => [start + token, p * q]);
  return new Map([...modelDistribution(length - 1)].flatMap(longer));
}

describe("over keys, the text has the model's distribution", () => {
  test.each([
    { context: 1, before: '', keys: 10_000 },
    { context: 2, before: 'x a a', keys: 30_000 },
    { context: 2, before: 'a a a b a', keys: 10_000 },
    { context: 3, before: 'b a a a', keys: 10_000 },
  ])('four tokens after "$before", context $context, $keys keys', ({ context, before, keys }) => {
    const random = createRandom(`${context} ${before}`);
    const texts = range(keys).map((seed) => sample(keyFor(seed, context), 4, { before, random }).text);
    expect(chiSquareP(tally(texts), modelDistribution(4))).toBeGreaterThan(SIGNIFICANCE);
  });

  test('the same check rejects a sampler that forgets its ledger', () => {
    const random = createRandom('forgetful');
    const texts = range(3000).map((seed) => {
      let [text, before, last] = ['', 'x', undefined];
      for (let step = 0; step < 4; step++) {
        const { params } = keyFor(seed, 1);
        const sampler = filigree1.variants(params)[0].createSampler({
          before: before.split(' ').at(-1),
          after: '',
          random,
        });
        last = sampler.choose(
          { tokens: range(PIECES.length), probabilities: probabilitiesAfter(last) },
          (token) => PIECES[token],
        );
        [text, before] = [text + last, before + PIECES[last]];
      }
      return text;
    });
    expect(chiSquareP(tally(texts), modelDistribution(4))).toBeLessThan(1e-10);
  });

  test('a regenerated answer is independent of the first', () => {
    const random = createRandom('regenerate');
    const pairs = range(15_000).map((seed) => {
      const first = sample(keyFor(seed), 2, { before: 'x y', random });
      return `${first.text} ${sample(keyFor(seed), 2, { before: 'x y', random, memory: first.memory }).text}`;
    });
    const single = [...modelDistribution(2)];
    const product = new Map(single.flatMap(([a, p]) => single.map(([b, q]) => [`${a} ${b}`, p * q])));
    expect(chiSquareP(tally(pairs), product)).toBeGreaterThan(SIGNIFICANCE);
  });

  test('a repeating prompt loops and stops as often as with no mark', async () => {
    const engine = toyEngine([' 1,', ' 2,'], (answer) =>
      (answer.length % 2 ? [0.3, 0, 0.7] : [0.3, 0.7, 0]).map(Math.log),
    );
    const lengths = [];
    for (const seed of range(3000)) {
      const prompt = { kind: 'raw', text: seed % 2 ? '1, 2, 1, 2, 1, 2,' : '1, 2,' };
      lengths.push((await generate(engine, { key: keyFor(seed), prompt, settings: { seed } })).tokens);
    }
    expect(chiSquareP(tally(lengths), new Map(range(200).map((n) => [n, 0.3 * 0.7 ** n])))).toBeGreaterThan(
      SIGNIFICANCE,
    );
  });

  test('top-k and temperature apply before the race', async () => {
    const engine = toyEngine([' a', ' b', ' c', ' d'], () => [-Infinity, 3, 2, 1, 0]);
    const texts = [];
    for (const seed of range(10_000)) {
      const settings = { seed, topK: 2, temperature: 0.5, maxTokens: 1 };
      texts.push((await generate(engine, { key: keyFor(seed), prompt: { kind: 'raw', text: 'x y' }, settings })).text);
    }
    const counts = tally(texts);
    expect([...counts.keys()].sort()).toEqual([' a', ' b']);
    expect(Math.abs(counts.get(' a') / 10_000 - 0.881)).toBeLessThan(0.01);
  });
});

test('the first race goes to the gram with the least −ln r over its probability', () => {
  const words = [' red', ' green', ' blue'];
  const probabilities = [0.5, 0.3, 0.2];
  for (const seed of range(200)) {
    const key = keyFor(seed);
    const times = words.map(
      (word, at) =>
        -Math.log((wordOf(gramsOf(`it was${word}`, 2)[0], key.params.secret) + 0.5) / 2 ** 32) / probabilities[at],
    );
    const sampler = variantsOf(key)[0].createSampler({
      before: 'So, it was',
      after: '',
      random: createRandom(0),
    });
    expect(sampler.choose({ tokens: [0, 1, 2], probabilities }, (token) => words[token])).toBe(
      times.indexOf(Math.min(...times)),
    );
  }
});

test.each([
  ['before', { before: 'x y a. x y b. x y', after: '' }],
  ['after', { before: 'x y', after: '. x y a. x y b.' }],
])('grams %s the cursor start as rung, so one key does not force one choice', (_, place) => {
  const { params } = keyFor(1);
  const choices = range(2000).map((seed) => {
    const sampler = filigree1.variants(params)[0].createSampler({ ...place, random: createRandom(seed) });
    return sampler.choose({ tokens: [0, 1], probabilities: [0.5, 0.5] }, (token) => PIECES[token]);
  });
  expect(Math.abs(tally(choices).get(0) - 1000)).toBeLessThan(75);
});

test('a token of probability zero never wins', () => {
  const random = createRandom('zero');
  const winners = range(2000).map((seed) => {
    const sampler = variantsOf(keyFor(seed))[0].createSampler({ before: 'x y', after: '', random });
    return sampler.choose({ tokens: [0, 1, 3, 5], probabilities: [0, 1, 0, 0] }, (token) => PIECES[token]);
  });
  expect(new Set(winners)).toEqual(new Set([1]));
});

test('a choice among four equal words scores 1 + 1/2 + 1/3 + 1/4 on average, as the best of four draws does', () => {
  const { scores } = readEvidence(keyFor(1), new Subject(markedText(keyFor(1), 10_000, { choices: 4 })));
  // The tolerance is 4 standard errors.
  expect(Math.abs(sum(scores) / scores.length - 25 / 12)).toBeLessThan(0.048);
});

test('text chosen from more candidates than can race is found by its own key alone', () => {
  const text = markedText(keyFor(1), 100, { choices: 600 });
  expect(detect(text, [keyFor(1)]).log10P).toBeLessThan(-10);
  expect(detect(text, [keyFor(2)]).verdict).toBe('not-found');
});
