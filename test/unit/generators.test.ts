import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { philox } from '../../src/core/random/philox';
import { torchCpu, uniformsAt } from '../../src/core/random/torch-cpu';
import { torchCuda } from '../../src/core/random/torch-cuda';
import { canonicalDevice, devicesFor } from '../../src/core/random/torch-devices';
import { highWord, lowWord } from '../../src/core/random/words64';
import { slowCpuRandperm, slowCudaRandperm, slowMersenne, slowPhilox } from '../support/slow-generators';
import { range } from '../support/statistics';

const seeds = fc.bigInt(0n, 2n ** 64n - 1n);

function expectSamePermutation(generator, seed, expected, share) {
  const size = expected.length;
  const count = Math.floor(share * size);
  const head = new Set(expected.slice(0, count));
  expect([...generator.randperm(seed, size)]).toEqual(expected);
  // Few items and many take different paths. Those next to the cut are the hard ones.
  for (const items of [range(size + 2), [...expected.slice(Math.max(0, count - 5), count + 5), 0, size - 1, size]]) {
    expect([...generator.amongFirst(seed, size, count, items)]).toEqual(items.map((item) => Number(head.has(item))));
  }
}

describe('the CPU generator', () => {
  test("gives PyTorch's own values", () => {
    expect([...torchCpu.randperm(42n, 10)]).toEqual([2, 6, 1, 8, 4, 5, 0, 9, 3, 7]);
    expect([...uniformsAt(0n, [4, 0, 1])].map((value) => value.toFixed(4))).toEqual(['0.3074', '0.4963', '0.7682']);
  });

  test('agrees with a plain shuffle', () => {
    fc.assert(
      fc.property(seeds, fc.integer({ min: 2, max: 3000 }), fc.integer({ min: 0, max: 100 }), (seed, size, percent) =>
        expectSamePermutation(torchCpu, seed, slowCpuRandperm(seed, size), percent / 100),
      ),
    );
  });

  test('carries on across batches of outputs', () => {
    const next = slowMersenne(7);
    const expected = new Uint8Array(2 ** 20 + 700).map(() => next() & 1);
    expect(Buffer.compare(torchCpu.coinFlips(7n, expected.length), expected)).toBe(0);
  });
});

describe('the CUDA generator', () => {
  test('Philox agrees with exact arithmetic', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(2 ** 32 - 1), { minLength: 4, maxLength: 4 }), seeds, (counter, seed) => {
        const fast = philox(Uint32Array.from(counter), lowWord(seed), highWord(seed));
        expect([...fast]).toEqual(slowPhilox(counter, seed).map(Number));
      }),
      { numRuns: 2000 },
    );
  });

  test("the plain sort gives a GPU's published permutation, from PaddlePaddle's tests", () => {
    const items = slowCudaRandperm(2021n, 30_000, 163_840, true);
    expect([0, 1, 10_000, 10_001, 20_000, 20_001].map((at) => items[at])).toEqual([
      24562, 8409, 29477, 27100, 298, 4104,
    ]);
  });

  test('agrees with the plain sort, ties and several turns of each thread included', () => {
    fc.assert(
      fc.property(
        seeds,
        fc.integer({ min: 2, max: 900 }),
        fc.constantFrom(256, 4096),
        fc.nat(100),
        (seed, size, threads, percent) =>
          expectSamePermutation(torchCuda(threads), seed, slowCudaRandperm(seed, size, threads), percent / 100),
      ),
      { numRuns: 60 },
    );
  });

  test('agrees at the size of a vocabulary, where keys have more than 32 bits', () => {
    const seed = 15485863n * 290n;
    expectSamePermutation(torchCuda(12_288), seed, slowCudaRandperm(seed, 32_000, 12_288), 0.25);
  });

  test('coin flips are the low bits of each thread in turn', () => {
    const expected = range(1400).map((at) => Number(slowPhilox([at >> 10, 0, at % 256, 0], 5n)[(at >> 8) & 3] & 1n));
    expect([...torchCuda(256).coinFlips(5n, 1400)]).toEqual(expected);
  });
});

test.each([
  [undefined, 32_000, ['CPU', 'CUDA']],
  [undefined, 50_257, ['CPU', 'CUDA', 'CUDA (T4)']],
  ['cuda', 100_000, ['CUDA', 'CUDA (L4)', 'CUDA (T4)']],
  ['cuda:0', 32_000, ['CUDA']],
  ['cuda:NVIDIA GeForce RTX 4090', 1_000_003, ['CUDA (RTX 4090)']],
  ['cuda:142x1536', 1_000_003, ['CUDA (142x1536)']],
  ['CPU', 1_000_003, ['CPU']],
])('the device %s at size %i stands for %j', (device, size, labels) => {
  expect(devicesFor(device && canonicalDevice(device), size).map(({ label }) => label)).toEqual(labels);
});
