import { linkSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toFailure } from '../../src/core/errors';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { audioCapacity, embedAudio, isAudioFile, readAudio } from '../../src/payload/audio';
import { messagesIn, musicLike, samplesIn, snrOf, speechLike, stage, wavOf } from '../support/audio';
import { PNG } from '../support/files';
import { range } from '../support/statistics';
import { fixture, keyFor } from '../support/texts';

const key = keyFor('audio');
const frozenKey = parseKeyFile(fixture('formats/key-v1.json'), 'key');
const HI = Buffer.from('hi');
const WAV = wavOf([musicLike(6, 8000)], 8000);
const MP3 = fixture('formats/audio-1.mp3');

const latin1 = (text) => Buffer.from(text, 'latin1');
const patched = (bytes, at, ...values) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(values), bytes.subarray(at + values.length)]);

test('the frozen marks are read', async () => {
  expect(await messagesIn(stage(MP3).input, [frozenKey])).toEqual(['v1 é']);
  const classic = { frameLength: 200, overlap: 0.5, repetitions: 2 };
  expect(await messagesIn(stage(fixture('formats/audio-classic-1.wav')).input, [frozenKey], { classic })).toEqual([
    'v1 é',
  ]);
});

describe('WAV', () => {
  test.each([
    { bits: 8, format: 1, rate: 11_025, channels: 1 },
    { bits: 16, format: 1, rate: 4000, channels: 6 },
    { bits: 24, format: 1, rate: 96_000, channels: 1 },
    { bits: 32, format: 1, rate: 12_345, channels: 2 },
    { bits: 32, format: 3, rate: 48_000, channels: 1 },
    { bits: 64, format: 3, rate: 8000, channels: 1 },
  ])('%o keeps its header and length', async ({ bits, format, rate, channels }) => {
    const samples = range(channels).map((seed) => musicLike(8, rate, seed));
    const bytes = wavOf(samples, rate, bits, format);
    const { input, output } = stage(bytes);
    await embedAudio(input, output, key, HI);
    const [written, headLength] = [readFileSync(output), bytes.indexOf('data') + 8];
    expect([written.length, written.subarray(0, headLength)]).toEqual([bytes.length, bytes.subarray(0, headLength)]);
    expect(snrOf(samplesIn(input), samplesIn(output))).toBeGreaterThanOrEqual(30.5);
    expect(await messagesIn(output, [key])).toEqual(['hi']);
  });

  test('chunks around the samples are kept, odd sizes included', async () => {
    const [before, after] = [latin1('note\x03\0\0\0abc\0'), latin1('LIST\x04\0\0\0INFO')];
    const odd = wavOf([speechLike(8, 16_000).subarray(1)], 16_000, 24);
    const { input, output } = stage(
      Buffer.concat([odd.subarray(0, 12), before, odd.subarray(12), Buffer.of(0), after]),
    );
    await embedAudio(input, output, key, HI);
    const written = readFileSync(output);
    expect([written.subarray(12, 24), written.subarray(-12)]).toEqual([before, after]);
    expect([written.length, written.readUInt32LE(4) + 8]).toEqual([odd.length + 25, odd.length + 25]);
  });

  test.each([[[0, 0, 0, 0]], [[0, 0xf0, 0xff, 0x7f]], [[0xff, 0xff, 0xff, 0xff]]])(
    'a size of %j, as written to a pipe, means the rest of the file',
    async (size) => {
      const { input, output } = stage(patched(WAV, 40, ...size));
      await embedAudio(input, output, key, HI);
      expect(readFileSync(output).subarray(0, 44)).toEqual(WAV.subarray(0, 44));
    },
  );
});

describe('MP3', () => {
  test('becomes a WAV of the same rate, channels and length', async () => {
    const { input, output } = stage(MP3, 'in.mp3');
    await embedAudio(input, output, key, HI);
    expect(await audioCapacity(output)).toMatchObject({ seconds: 7, sampleRate: 44_100, channels: 2 });
    expect(await messagesIn(output, [key])).toEqual(['hi']);
  });

  test.each([
    ['between tags', [latin1('ID3\x04\0\0\0\x01\0\0'), Buffer.alloc(16_384), MP3, latin1('TAG'.padEnd(128))]],
    ['cut inside its first frames', [MP3.subarray(1000)]],
  ])('is read %s', async (_, parts) => {
    expect(await messagesIn(stage(Buffer.concat(parts)).input, [frozenKey])).toEqual(['v1 é']);
  });

  test('is decoded to the end of two files joined', async () => {
    const { input, output } = stage(Buffer.concat([MP3, MP3]));
    await embedAudio(input, output, key, HI);
    expect((await audioCapacity(output)).seconds).toBeGreaterThanOrEqual(14);
  });
});

describe('bad input', () => {
  test.each([
    ['an empty file', Buffer.alloc(0), 'is empty'],
    ['text', 'Dear all,\n'.repeat(99), 'neither WAV nor MP3'],
    ['a picture', PNG, 'neither WAV nor MP3'],
    ['FLAC', latin1('fLaC\0\0\0"'), 'is FLAC'],
    ['a tag alone', latin1('ID3\x03\0\0\0\0\0\0'), 'no MP3 audio follows'],
    ['a cut header', WAV.subarray(0, 30), 'ends before its first sample'],
    ['cut samples', WAV.subarray(0, 16_044), 'promises 6.00 s and it holds 1.00 s'],
    ['ADPCM', patched(WAV, 20, 2), 'format 2'],
    ['no channels', patched(WAV, 22, 0), 'claims 0 channels'],
    ['a huge rate', patched(WAV, 27, 0x7f), 'to 768000 Hz'],
    ['a wrong block size', patched(WAV, 32, 3), 'block size'],
    ['no format', patched(WAV, 12, 0x78), 'does not say what format'],
    ['endless chunks', Buffer.concat([WAV.subarray(0, 12), Buffer.alloc(9000)]), 'first 1000 chunks'],
    ['NaN', wavOf([musicLike(6, 8000).fill(NaN, 9, 10)], 8000, 32, 3), 'not finite'],
    ['an MP3 cut in a frame', MP3.subarray(0, 30_001), 'middle of a frame'],
    ['an MP3 cut between frames', MP3.subarray(0, MP3.indexOf(MP3.subarray(0, 2), 30_000)), 'its header promises'],
  ])('%s gets a clear error', async (_, bytes, cause) => {
    const { folder, input, output } = stage(bytes);
    const failure = { code: 'bad-input', message: expect.stringContaining(cause) };
    await expect(readAudio(input, [key])).rejects.toMatchObject(failure);
    await expect(embedAudio(input, output, key, HI)).rejects.toMatchObject(failure);
    expect(readdirSync(folder)).toEqual(['in.wav']);
  });

  test('a missing file, a folder and no key are named as such', async () => {
    const { folder, input, output } = stage(WAV);
    await expect(readAudio(output, [key])).rejects.toThrow('does not exist');
    await expect(readAudio(folder, [key])).rejects.toThrow('not a regular file');
    await expect(readAudio(input, [])).rejects.toThrow('no key');
  });

  test('audio is told by its content', async () => {
    const texts = ['', 'ID3 tags', 'RIFF is a container', Buffer.from('\ufeffûÿ'.repeat(9000), 'utf16le')];
    const sniff = (bytes) => isAudioFile(stage(bytes, 'in.txt').input);
    expect(await Promise.all([WAV, MP3, latin1('OggS\0')].map(sniff))).toEqual([true, true, true]);
    expect(await Promise.all(texts.map(sniff))).toEqual([false, false, false, false]);
    await expect(isAudioFile(stage('Dear all', 'in.WAV').input)).rejects.toThrow('neither WAV nor MP3');
  });
});

describe('the output', () => {
  test.each([
    ['its own name', (input) => input],
    ['a hard link', (input, output) => (linkSync(input, output), output)],
    ['a symbolic link', (input, output) => (symlinkSync(input, output), output)],
  ])('is not the input under %s, unless that is asked for', async (_, alias) => {
    const { input, output } = stage(WAV);
    const target = alias(input, output);
    await expect(embedAudio(input, target, key, HI)).rejects.toThrow('is the input itself');
    expect(readFileSync(input).equals(WAV)).toBe(true);
    await embedAudio(input, target, key, HI, { overwriteInput: true });
    expect(await messagesIn(target, [key])).toEqual(['hi']);
  });

  test('must be a file in a folder that exists, and not be named as another format', async () => {
    const { folder, input } = stage(WAV);
    await expect(embedAudio(input, folder, key, HI)).rejects.toThrow('not a regular file');
    await expect(embedAudio(input, join(folder, 'no', 'out.wav'), key, HI)).rejects.toThrow('folder does not exist');
    await expect(embedAudio(input, join(folder, 'out.mp3'), key, HI)).rejects.toThrow('End it in .wav');
  });

  test.each(['checking', 'embedding', 'verifying'])('is untouched by a cancel at the end of %s', async (last) => {
    const { folder, input, output } = stage(WAV);
    writeFileSync(output, 'old');
    const controller = new AbortController();
    const onProgress = ({ stage, fraction }) => stage === last && fraction === 1 && controller.abort();
    const failure = await embedAudio(input, output, key, HI, { signal: controller.signal, onProgress }).catch(
      toFailure,
    );
    expect(failure.code).toBe('cancelled');
    expect([readdirSync(folder).sort(), readFileSync(output, 'utf8')]).toEqual([['in.wav', 'out.wav'], 'old']);
  });
});
