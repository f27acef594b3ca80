import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { audioCapacity, embedAudio, readAudio } from '../../src/messages/audio';
import { hiss, messagesIn, samplesIn, snrOf, speechLike, stage, wavOf } from '../support/audio';
import { range } from '../support/statistics';
import { keyFor } from '../support/texts';

const key = keyFor('audio');
const MESSAGE = Buffer.from('This is your watermark');

test('the defaults give the published result: no bit errors at 30.5 dB', async () => {
  const samples = speechLike(17, 44_100).subarray(0, 8 * 30 * 3 * 1024);
  const { input, output } = stage(wavOf([samples], 44_100));
  const { snrDb, bitErrorRate, capacity } = await embedAudio(input, output, key, MESSAGE, { classic: {} });
  expect([snrDb.toFixed(1), bitErrorRate, capacity.bytes]).toEqual(['30.5', 0, 22]);
  expect(snrDb).toBeCloseTo(snrOf(samplesIn(input), samplesIn(output)), 6);

  const keys = [...range(8).map((seed) => keyFor(seed)), key];
  expect(await readAudio(output, keys)).toMatchObject([{ key, method: 'classic', message: MESSAGE }]);
  expect(await readAudio(input, keys)).toEqual([]);
  await expect(embedAudio(output, input, key, Buffer.from('again'))).rejects.toThrow('already carries a message');
  await expect(embedAudio(input, output, key, Buffer.alloc(23), { classic: {} })).rejects.toThrow('needs 17.3 s');
});

test.each([
  [{ frameLength: 300, strength: 0.1, overlap: 0, repetitions: 2 }, 48_000],
  [{ frameLength: 512, strength: 0.2, overlap: 0.5, repetitions: 4 }, 82_176],
])('%o fills its length at its strength, and is read only with its settings', async (classic, length) => {
  const channels = [1, 2].map((seed) => speechLike(6, 16_000, seed).subarray(0, length));
  const { input, output } = stage(wavOf(channels, 16_000));
  expect((await audioCapacity(input, { classic })).bytes).toBe(2);
  const { snrDb } = await embedAudio(input, output, key, Buffer.from('hi'), { classic });
  expect(snrDb).toBeCloseTo(-20 * Math.log10(classic.strength), 0);
  expect(await messagesIn(output, [key], { classic })).toEqual(['hi']);
  expect(await messagesIn(output, [key])).toEqual([]);
});

test('repetitions outvote misread frames, and without them the error rate is reported', async () => {
  const { input, output } = stage(wavOf([hiss(6, 16_000, 0.3)], 16_000));
  const embed = (repetitions) =>
    embedAudio(input, output, key, Buffer.from('hi'), { classic: { frameLength: 128, strength: 0.15, repetitions } });
  await expect(embed(1)).rejects.toThrow(/bit error rate of [1-9][\d.]*% at an SNR of \d/);
  expect(existsSync(output)).toBe(false);
  const { bitErrorRate, rawBitErrorRate } = await embed(9);
  expect(bitErrorRate).toBe(0);
  expect(rawBitErrorRate).toBeGreaterThan(0.02);
});

test.each([
  [{ frameLength: 10 }, 'The frame length must be'],
  [{ frameLength: 100.5 }, 'The frame length must be'],
  [{ strength: 0 }, 'The strength must be'],
  [{ strength: NaN }, 'The strength must be'],
  [{ overlap: 1 }, 'The overlap must be'],
  [{ repetitions: 0 }, 'The repetitions must be'],
])('%o is refused', async (classic, message) => {
  await expect(embedAudio('in.wav', 'out.wav', key, MESSAGE, { classic })).rejects.toMatchObject({
    code: 'bad-setting',
    message: expect.stringContaining(message),
  });
});
