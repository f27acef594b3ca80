import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { audioCapacity, embedAudio, readAudio } from '../../src/messages/audio';
import { hiss, messagesIn, musicLike, resample, samplesIn, snrOf, speechLike, stage, wavOf } from '../support/audio';
import { range } from '../support/statistics';
import { keyFor } from '../support/texts';

const key = keyFor('audio');
const MESSAGE = 'This is your watermark';
const RATE = 22_050;

describe.each([
  ['speech', speechLike],
  ['music', musicLike],
])('a message in %s', (_, make) => {
  let original, marked, embedding;
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'filigree '));
    const [input, output] = [join(folder, 'in.wav'), join(folder, 'out.wav')];
    writeFileSync(input, wavOf([make(16, RATE, 1), make(16, RATE, 2)], RATE));
    embedding = await embedAudio(input, output, key, Buffer.from(MESSAGE));
    [original, marked] = [input, output].map(samplesIn);
    rmSync(folder, { recursive: true });
  });
  const each = (change) => marked.map(change);

  test('keeps to the SNR, and reports it truly', () => {
    expect(snrOf(original, marked)).toBeGreaterThanOrEqual(30.5);
    expect(embedding.snrDb).toBeCloseTo(snrOf(original, marked), 6);
  });

  test.each([
    ['cutting one sample', () => each((samples) => samples.subarray(1))],
    ['cutting more than a period', () => each((samples) => samples.subarray(123_457))],
    ['turning it down and over', () => each((samples) => samples.map((sample) => -0.1 * sample))],
    ['mixing down', () => [marked[0].map((sample, n) => (sample + marked[1][n]) / 2)]],
    ['losing a channel and resampling', () => [resample(marked[1], RATE, 16_000)], 16_000],
    ['added noise', () => [hiss(16, RATE, 0.003).map((sample, n) => sample + marked[0][n])]],
    ['pasting into other sound', () => [Float32Array.from([...musicLike(20, RATE, 3), ...marked[0]])]],
  ])('is read after %s', async (_, damage, rate = RATE) => {
    expect(await messagesIn(stage(wavOf(damage(), rate)).input, [key])).toEqual([MESSAGE]);
  });

  test('is read by its key alone, and never from the original', async () => {
    const keys = [...range(8).map((seed) => keyFor(seed)), key];
    expect(await readAudio(stage(wavOf(marked, RATE)).input, keys)).toMatchObject([{ key, method: 'shaped' }]);
    expect(await readAudio(stage(wavOf(original, RATE)).input, keys)).toEqual([]);
  });
});

test('silence stays silent, and a faint passage gets a faint mark', async () => {
  const samples = musicLike(12, 16_000).fill(0, 30_001, 40_003);
  samples.set(hiss(1, 16_000, 0.001), 80_000);
  const { input, output } = stage(wavOf([samples, new Float32Array(samples.length)], 16_000, 24));
  await embedAudio(input, output, key, Buffer.from('hi'));
  const [[before], [after, silentChannel]] = [input, output].map(samplesIn);
  expect([...after.subarray(30_001, 40_003), ...silentChannel].some(Boolean)).toBe(false);
  expect(snrOf([before.subarray(80_100, 95_900)], [after.subarray(80_100, 95_900)])).toBeGreaterThan(15);
});

test('a message that fits exactly is read, and one byte more is refused with the length needed', async () => {
  const { input, output } = stage(wavOf([musicLike(10, 16_000)], 16_000));
  expect(await audioCapacity(input)).toEqual({ bytes: 12, seconds: 10, sampleRate: 16_000, channels: 1 });
  await expect(embedAudio(input, output, key, Buffer.alloc(13))).rejects.toThrow(
    'a 13-byte message needs 10.5 s, and its 10 s hold 12 bytes',
  );
  await embedAudio(input, output, key, Buffer.from('Zoë 🎧\0\n.'));
  expect(await messagesIn(output, [key])).toEqual(['Zoë 🎧\0\n.']);
});

test('the longest message is read, and longer and empty ones are refused', async () => {
  const { input, output } = stage(wavOf([musicLike(132, 8000)], 8000));
  await expect(embedAudio(input, output, key, Buffer.alloc(256))).rejects.toThrow('at most 255');
  await expect(embedAudio(input, output, key, Buffer.alloc(0))).rejects.toThrow('is empty');
  await embedAudio(input, output, key, Buffer.from('x'.repeat(255)));
  expect(await messagesIn(output, [key])).toEqual(['x'.repeat(255)]);
});

test('a second message is refused under the same key, and joins the first under another', async () => {
  const { input, output } = stage(wavOf([speechLike(10, 16_000)], 16_000));
  const other = keyFor('other');
  await embedAudio(input, output, key, Buffer.from('first'));
  await expect(embedAudio(output, input, key, Buffer.from('again'))).rejects.toThrow('already carries a message');
  await embedAudio(output, input, other, Buffer.from('second'));
  expect(await messagesIn(input, [key, other])).toEqual(['first', 'second']);
});

test.each([
  ['silence', new Float32Array(48_000), 'is silent'],
  ['hiss', hiss(6, 8000, 0.3), 'nothing was written'],
])('%s cannot hold a message, and nothing is written', async (_, samples, cause) => {
  const { folder, input, output } = stage(wavOf([samples], 8000));
  await expect(embedAudio(input, output, key, Buffer.from('hi'))).rejects.toThrow(cause);
  expect(readdirSync(folder)).toEqual(['in.wav']);
});
