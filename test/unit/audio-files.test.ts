import { linkSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toFailure } from '../../src/core/errors';
import { parseKeyFile } from '../../src/core/keys/key-file';
import { audioCapacity, embedAudio, isAudioFile, readAudio } from '../../src/messages/audio';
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

  test.each([[[0, 0, 0, 0]], [[0, 0xf0, 0xff, 0x7f]], [[0xff, 0xff, 0xff, 0xff]], [[0, 0x94, 0x35, 0x77]]])(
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

describe('what a player would play', () => {
  const CLASSIC = { frameLength: 200, overlap: 0.5, repetitions: 2 };
  const FLAC = fixture('files/classic.flac');
  async function marked(channels, bits) {
    const { input, output } = stage(
      wavOf(
        range(channels).map((seed) => musicLike(8, 8000, seed)),
        8000,
        bits,
      ),
    );
    await embedAudio(input, output, frozenKey, Buffer.from('v1 é'));
    return readFileSync(output);
  }
  async function read(bytes, classic) {
    const warnings = [];
    const messages = await messagesIn(stage(bytes).input, [frozenKey], {
      classic,
      onWarning: (each) => warnings.push(each),
    });
    return [...messages, ...warnings];
  }
  function asRf64(wav) {
    const sizes = Buffer.alloc(28);
    sizes.writeUInt32LE(wav.length - 44, 8);
    const rest = patched(wav, 40, 255, 255, 255, 255).subarray(12);
    return Buffer.concat([latin1('RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0'), sizes, rest, latin1('LIST\x04\0\0\0INFO')]);
  }

  test.each([
    ['12-bit PCM', async () => patched(await marked(1, 16), 34, 12)],
    ['20-bit PCM', async () => patched(await marked(1, 24), 34, 20)],
    ['RF64', async () => asRf64(await marked(1, 16))],
    ['a size of two billion', async () => patched(await marked(1, 16), 40, 0, 0x94, 0x35, 0x77)],
  ])('%s is read with no warning, and can be marked', async (_, make) => {
    const bytes = await make();
    expect(await read(bytes)).toEqual(['v1 é']);
    const { input, output } = stage(bytes);
    await embedAudio(input, output, key, HI);
    expect(samplesIn(output)[0]).toHaveLength(64_000);
  });

  test.each([0, 1])('channel %i may be inverted', async (inverted) => {
    const channels = samplesIn(stage(await marked(2, 16)).input);
    expect(
      await read(
        wavOf(
          channels.with(
            inverted,
            channels[inverted].map((sample) => -sample),
          ),
          8000,
        ),
      ),
    ).toEqual(['v1 é']);
  });

  test('FLAC gives the samples of its WAV', async () => {
    expect(await read(FLAC, CLASSIC)).toEqual(['v1 é']);
    expect(await audioCapacity(stage(FLAC).input)).toEqual(
      await audioCapacity(stage(fixture('formats/audio-classic-1.wav')).input),
    );
  });

  test.each([
    ['a cut WAV', async () => (await marked(1, 16)).subarray(0, 112_044), 'promises 8.00 s and it holds 7.00 s'],
    ['two WAV files joined', async () => Buffer.concat([await marked(1, 16), WAV]), 'a second recording'],
    ['an MP3 with a short last frame', () => MP3.subarray(0, -2), 'middle of a frame'],
    ['a cut MP3', () => MP3.subarray(0, -3000), 'its header promises'],
  ])('%s is read with a warning', async (_, make, warning) => {
    expect(await read(await make())).toEqual(['v1 é', expect.stringContaining(warning)]);
  });

  test('a cut FLAC file is named', async () => {
    expect((await read(FLAC.subarray(0, FLAC.length - 9000), CLASSIC)).at(-1)).toContain('its header promises');
  });
});

describe('bad input', () => {
  test.each([
    ['an empty file', Buffer.alloc(0), 'is empty'],
    ['text', 'Dear all,\n'.repeat(99), 'no WAV, FLAC or MP3'],
    ['a picture', PNG, 'no WAV, FLAC or MP3'],
    ['Ogg', latin1('OggS\0'), 'is Ogg'],
    ['a cut FLAC header', latin1('fLaC\0\0\0"'), 'ends before its first sample'],
    ['a tag alone', latin1('ID3\x03\0\0\0\0\0\0'), 'no MP3 audio follows'],
    ['a cut header', WAV.subarray(0, 30), 'ends before its first sample'],
    ['ADPCM', patched(WAV, 20, 2), 'format 2'],
    ['no channels', patched(WAV, 22, 0), 'claims 0 channels'],
    ['a huge rate', patched(WAV, 27, 0x7f), 'to 768000 Hz'],
    ['a wrong block size', patched(WAV, 32, 3), 'block size'],
    ['no format', patched(WAV, 12, 0x78), 'does not say what format'],
    ['endless chunks', Buffer.concat([WAV.subarray(0, 12), Buffer.alloc(9000)]), 'first 1000 chunks'],
    ['NaN', wavOf([musicLike(6, 8000).fill(NaN, 9, 10)], 8000, 32, 3), 'not finite'],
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
    await expect(isAudioFile(stage('Dear all', 'in.WAV').input)).rejects.toThrow('no WAV, FLAC or MP3');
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
