import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Decoder } from '../../src/engines/local/decoder';
import { range } from '../support/statistics';

/** A cache whose "scores" are the tokens that it holds, so that any mistake in the slots shows. */
function tellingCache({ batches = true, canCut = true } = {}) {
  const slots = [];
  const cache = {
    batches,
    passes: [],
    take(from, to, length, shared) {
      if (!canCut && length < (slots[from]?.length ?? 0)) return (slots[to] = []).length;
      slots[to] = [...(slots[to] ?? []).slice(0, shared), ...(slots[from] ?? []).slice(shared, length)];
      return length;
    },
    async run(first, { tokens, lengths, keep }) {
      cache.passes.push(tokens);
      return tokens.flatMap((row, at) => {
        const all = (slots[first + at] = [...(slots[first + at] ?? []).slice(0, lengths[at]), ...row]);
        return range(keep).map((kept) => all.slice(0, all.length - keep + kept + 1));
      });
    },
    clear: () => (slots.length = 0),
  };
  return cache;
}

const tokensRead = (cache) => cache.passes.splice(0).flat(2).length;

test('any sequences, asked for together or in turn, get their own scores', async () => {
  const sequence = fc
    .tuple(fc.constantFrom(0, 3, 130), fc.array(fc.nat(1), { minLength: 1, maxLength: 4 }))
    .map(([stem, end]) => [...range(stem), ...end]);
  await fc.assert(
    fc.asyncProperty(
      fc.boolean(),
      fc.boolean(),
      fc.constantFrom(0, 1, 4, 132),
      fc.array(fc.array(sequence, { maxLength: 20, size: 'max' })),
      async (batches, canCut, promptLength, rounds) => {
        const decoder = new Decoder(tellingCache({ batches, canCut }));
        for (const round of rounds)
          expect(
            await Promise.all(
              round.map((tokens) => decoder.nextLogits(tokens, undefined, Math.min(tokens.length, promptLength))),
            ),
          ).toEqual(round);
      },
    ),
    { numRuns: 100 },
  );
});

test('only the tokens after the common prefix are read, in chunks', async () => {
  const cache = tellingCache();
  const decoder = new Decoder(cache);
  await decoder.nextLogits(range(1000));
  expect(Math.max(...cache.passes.map(([chunk]) => chunk.length))).toBeLessThanOrEqual(128);
  expect(tokensRead(cache)).toBe(1000);
  await decoder.nextLogits([...range(990), 7, 7, 7]);
  expect(tokensRead(cache)).toBe(3);
  await decoder.nextLogits(range(990));
  expect(tokensRead(cache)).toBe(1);
});

test('concurrent generations share their passes', async () => {
  const cache = tellingCache();
  const decoder = new Decoder(cache);
  const write = async (token) => {
    for (let length = 1; length <= 10; length++) await decoder.nextLogits(Array(length).fill(token));
  };
  await Promise.all(range(4).map(write));
  expect(cache.passes.map((rows) => rows.length)).toEqual(Array(10).fill(4));
});

test('a cancelled call leaves the others alone, and what it had read stays', async () => {
  const cache = tellingCache();
  const decoder = new Decoder(cache);
  const stop = new AbortController();
  const cancelled = decoder.nextLogits(range(1000), stop.signal).catch((error) => error.name);
  expect(await decoder.nextLogits([5])).toEqual([5]);
  stop.abort();
  expect(await cancelled).toBe('AbortError');
  const read = tokensRead(cache) - 1;
  await decoder.nextLogits(range(1000));
  expect([read > 0, tokensRead(cache)]).toEqual([true, 1000 - read]);
});

test('reading along a text gives the scores after each token', async () => {
  const rows = [];
  for await (const row of new Decoder(tellingCache()).logitsAlong(range(300))) rows.push(row.length);
  expect(rows).toEqual(range(300).map((at) => at + 1));
});
