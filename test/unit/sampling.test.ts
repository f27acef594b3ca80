import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { selectCandidates } from '../../src/core/generation/candidates';
import { applyPenalties } from '../../src/core/generation/scores';
import { resolveSettings, settingsFromGenerationConfig } from '../../src/core/generation/settings';
import { largest } from '../../src/core/stats/largest';
import { range } from '../support/statistics';

function select(weights, settings) {
  const logits = Float32Array.from(weights, Math.log);
  const { tokens, probabilities } = selectCandidates(logits, resolveSettings({ temperature: 1, topK: 0 }, settings));
  return Object.fromEntries(tokens.map((token, at) => [token, Number(probabilities[at].toFixed(3))]));
}

test.each([
  [{}, { 0: 0.1, 1: 0.4, 2: 0.2, 3: 0.3 }],
  [{ temperature: 0 }, { 1: 1 }],
  [{ temperature: 1e-9 }, { 0: 0, 1: 1, 2: 0, 3: 0 }],
  [{ temperature: 0.5 }, { 0: 0.033, 1: 0.533, 2: 0.133, 3: 0.3 }],
  [{ topK: 2 }, { 1: 0.571, 3: 0.429 }],
  [{ topK: 99 }, { 0: 0.1, 1: 0.4, 2: 0.2, 3: 0.3 }],
  [{ topP: 0.75 }, { 1: 0.444, 2: 0.222, 3: 0.333 }],
  [{ topP: 0.01 }, { 1: 1 }],
  [{ topK: 2, topP: 0.55 }, { 1: 1 }],
  [{ minP: 0.6 }, { 1: 0.571, 3: 0.429 }],
  [{ typicalP: 0.45 }, { 2: 0.4, 3: 0.6 }],
])('%j keeps %j', (settings, expected) => {
  expect(select([0.1, 0.4, 0.2, 0.3, 0], settings)).toEqual(expected);
});

test('top-p reaches past its first guess at the size of the nucleus', () => {
  expect(Object.keys(select(Array(4096).fill(1), { topP: 0.5 }))).toHaveLength(2048);
});

test('largest agrees with a full sort', () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: -9, max: 9 }), { size: 'medium' }),
      fc.integer({ min: 1, max: 20 }),
      (values, count) => {
        expect(largest(values, count)).toEqual(
          range(values.length)
            .sort((a, b) => values[b] - values[a])
            .slice(0, count),
        );
      },
    ),
  );
});

test.each([
  [{ repetitionPenalty: 2 }, [1, -4, 1, 2]],
  [{ frequencyPenalty: 0.5 }, [2, -3, 1.5, 2]],
  [{ presencePenalty: 0.5 }, [2, -2.5, 1.5, 2]],
  [{ noRepeatNgramSize: 2 }, [2, -2, -Infinity, 2]],
  [{ noRepeatNgramSize: 1 }, [-Infinity, -Infinity, -Infinity, 2]],
  [{ noRepeatNgramSize: 9 }, [2, -2, 2, 2]],
])('%j after the prompt 0 and the answer 1 2 1', (settings, expected) => {
  const logits = Float32Array.of(2, -2, 2, 2);
  applyPenalties(logits, [0, 1, 2, 1], 1, resolveSettings(settings));
  expect([...logits]).toEqual(expected);
});

describe('settings', () => {
  test("the user's win over the model's, which win over ours", () => {
    const config = { temperature: 0.6, top_p: 0.9, top_k: null, min_p: 7, stop_strings: 'END', do_sample: false };
    const settings = resolveSettings(settingsFromGenerationConfig(config), { temperature: undefined, topP: 0.5 });
    expect(settings).toMatchObject({ temperature: 0.6, topP: 0.5, topK: 50, minP: 0, stop: ['END'] });
  });

  test.each([
    [{ temperature: -1 }, 'The temperature setting must be a number from 0 to 100.'],
    [{ topP: 0 }, 'The top-p setting must be a number above 0 and at most 1.'],
    [{ maxTokens: 1.5 }, 'The max-tokens setting must be a whole number, 1 or more.'],
    [{ topK: -1 }, 'The top-k setting must be a whole number, 0 or more.'],
    [{ stop: [''] }, 'The stop setting must be a list of texts that are not empty.'],
  ])('%j is refused by name', (settings, message) => {
    expect(() => resolveSettings(settings)).toThrow(message);
  });
});
