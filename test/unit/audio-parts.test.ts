import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRandom } from '../../src/core/random/uniform';
import { applyMarker } from '../../src/messages/audio/apply-marker';
import { decode, encode } from '../../src/messages/audio/shaped/code';
import { RealFourier } from '../../src/messages/audio/shaped/fourier';
import { range } from '../support/statistics';

const seeded = { seed: 8, numRuns: 30 };

test('the inverse transform is the sum of its cosines', () => {
  const parts = fc.array(fc.integer({ min: -99, max: 99 }), { minLength: 64, maxLength: 64 });
  fc.assert(
    fc.property(parts, fc.constantFrom(32, 64), fc.integer({ min: 1, max: 8 }), (spectrum, size, low) => {
      const signal = new Float64Array(size);
      new RealFourier(size).inverse(Float64Array.from(spectrum), low, size / 2, signal);
      for (const n of range(size)) {
        let slow = 0;
        for (let bin = low; bin < size / 2; bin++) {
          const turn = (2 * Math.PI * bin * n) / size;
          slow += (2 * (spectrum[2 * bin] * Math.cos(turn) - spectrum[2 * bin + 1] * Math.sin(turn))) / size;
        }
        expect(signal[n]).toBeCloseTo(slow, 9);
      }
    }),
    seeded,
  );
});

test('the decoder picks what trying every byte would pick', () => {
  const codings = range(256).map((byte) => encode(Uint8Array.of(byte)));
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = createRandom(seed);
      const soft = Float64Array.from(codings[0], () => random() - 0.5);
      const scores = codings.map((bits) => soft.reduce((total, value, n) => total + (bits[n] ? -value : value), 0));
      expect([...decode(soft)]).toEqual([scores.indexOf(Math.max(...scores))]);
    }),
    seeded,
  );
});

test('the code corrects any 8 wrong bits', () => {
  const wrongBits = fc.uniqueArray(fc.nat(119), { minLength: 8, maxLength: 8 });
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 4, maxLength: 4 }), wrongBits, (bytes, wrong) => {
      const soft = Float64Array.from(encode(bytes), (bit, n) => (Boolean(bit) === wrong.includes(n) ? 1 : -1));
      expect(decode(soft)).toEqual(bytes);
    }),
    seeded,
  );
});

test('overlapping frames add up alike however the stream is cut', async () => {
  const cuts = fc.array(fc.nat(40), { maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(cuts, fc.integer({ min: 1, max: 16 }), fc.nat(15), async (sizes, hop, lead) => {
      let length = 0;
      const blocks = sizes.map((size) => [Float32Array.from({ length: size }, () => ++length)]);
      const marker = {
        framing: { size: 16, hop, first: -lead },
        addMark: ([samples], start, [mark]) => samples.forEach((sample, n) => (mark[n] += sample * n + start)),
      };
      const slow = range(length).map((n) => n + 1);
      for (let start = -lead; start < length; start += hop) {
        for (let at = Math.max(0, start); at < Math.min(length, start + 16); at++) {
          slow[at] += (at + 1) * (at - start) + start;
        }
      }
      const fast = [];
      for await (const { marked } of applyMarker(blocks, 1, marker)) fast.push(...marked[0]);
      expect(fast).toEqual(slow);
    }),
    { ...seeded, numRuns: 200 },
  );
});
