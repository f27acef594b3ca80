import fc from 'fast-check';
import { expect, test } from 'vitest';
import { searchBeams } from '../../src/core/generation/beams';
import { logSoftmax } from '../../src/core/generation/log-softmax';
import { createRandom } from '../../src/core/random/uniform';

const END = 0;

function modelFor(seed) {
  return (answer) => {
    const random = createRandom(`${seed} ${answer}`);
    return Float32Array.from({ length: 3 }, () => 4 * random());
  };
}

function everyAnswer(model, limit, answer = [], score = 0) {
  if (answer.length === limit || answer.at(-1) === END) return [{ answer, mean: score / answer.length }];
  return [...logSoftmax(model(answer))].flatMap((logP, token) =>
    everyAnswer(model, limit, [...answer, token], score + logP),
  );
}

test('with a beam for every path, the search finds the best answer of all', async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), async (seed) => {
      const model = modelFor(seed);
      const engine = { vocabulary: { endTokens: new Set([END]) }, nextLogits: async (tokens) => model(tokens) };
      const found = [];
      for await (const token of searchBeams(engine, { prompt: [], limit: 4, beams: 40, adjust: (scores) => scores }))
        found.push(token);
      expect(found).toEqual(everyAnswer(model, 4).reduce((a, b) => (b.mean > a.mean ? b : a)).answer);
    }),
    { numRuns: 40 },
  );
});
