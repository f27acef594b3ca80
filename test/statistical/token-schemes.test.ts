import { expect, test } from 'vitest';
import { readEvidence } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { logBinomialTail } from '../../src/core/stats/binomial';
import { sum } from '../../src/core/stats/sum';
import { chiSquareP, range, tally } from '../support/statistics';
import { FORMS, formsTitled, idsSubject, samplerOf, tokenKey } from '../support/token-texts';

const MODEL = { vocabSize: 2000, device: 'cpu' };

function secrets(count) {
  const random = createRandom('secrets');
  return range(count).map(() => 1 + Math.floor(random() * 2 ** 31));
}

/** Few different tokens, as in code, so that n-grams differ while their seeds and tokens repeat. */
const random = createRandom('repetitive');
const REPETITIVE = idsSubject(range(400).map(() => 37 * Math.floor(24 ** random())));

test.each(FORMS)('%s calls repetitive text marked no more often than it says', (_, scheme, paramsFor) => {
  const log10Ps = secrets(500).map((secret) => {
    const { scores, distribution } = readEvidence(tokenKey(scheme, paramsFor(secret), MODEL), REPETITIVE);
    return distribution.logTail(scores.length, sum(scores)) / Math.LN10;
  });
  for (const alpha of [0.2, 0.05, 0.01]) {
    const alarms = log10Ps.filter((log10P) => log10P <= Math.log10(alpha)).length;
    expect(logBinomialTail(log10Ps.length, alarms, alpha), `${alarms} at ${alpha}`).toBeGreaterThan(Math.log(1e-3));
  }
  expect(Math.min(...log10Ps)).toBeLessThan(-1);
});

const UNBIASED = formsTitled(
  'SynthID',
  'vLLM',
  'vLLM with two keys',
  'SGLang with two keys',
  'inverse transform',
  'TextSeal',
  'EXP',
);

test.each(UNBIASED)("over keys, %s keeps the model's chances", (_, scheme, paramsFor) => {
  const candidates = { tokens: [11, 500, 1999], probabilities: [0.6, 0.3, 0.1] };
  const chosen = secrets(1500).map((secret) => {
    const sampler = samplerOf(tokenKey(scheme, paramsFor(secret), MODEL), secret);
    for (const token of [6, 7, 8, 9]) sampler.choose({ tokens: [token], probabilities: [1] });
    return sampler.choose(candidates);
  });
  expect(
    chiSquareP(tally(chosen), new Map(candidates.tokens.map((token, at) => [token, candidates.probabilities[at]]))),
  ).toBeGreaterThan(1e-3);
});
