import { writeFileSync } from 'node:fs';
import { encodeWaveFromFloat32Channels } from '@echogarden/wave-codec';
import { createRandom, pick, type Random } from '../../src/core/random/uniform';
import { findOnPath, run } from '../lib/shell';
import { times } from './figures';

export const SECONDS = 60;
const RATE = 44_100;

/** Each writes a minute of 16-bit WAV. The seed picks the words and the voice, or the notes and the tempo. */
export const SIGNALS: Readonly<Record<string, (path: string, seed: number) => void>> = {
  Speech: (path, seed) => {
    const spoken = `${path}.spoken.wav`;
    const voice = ['en-us', 'en-gb+f3', 'en-gb+m3', 'en-us+f2'][seed % 4];
    run('espeak-ng', ['-v', voice, '-w', spoken, sentences(createRandom(`speech ${seed}`))]);
    sox(spoken, path, 'trim', 0, SECONDS, 'gain', -3);
  },
  'Speech in a room': (path, seed) => {
    const [dry, wet, hum] = ['dry', 'wet', 'hum'].map((name) => `${path}.${name}.wav`);
    SIGNALS.Speech(dry, seed);
    sox(dry, wet, 'gain', -3, 'rate', 48_000, 'channels', 2, 'reverb', 40);
    sox('-n', '-r', 48_000, '-c', 2, '-b', 16, hum, 'synth', SECONDS, 'pinknoise', 'pinknoise', 'gain', -40);
    sox('-m', '-v', 1, wet, '-v', 1, hum, path);
  },
  Chords: (path, seed) => writeMusic(path, seed, false),
  Band: (path, seed) => {
    writeMusic(`${path}.dry.wav`, seed, true);
    sox(`${path}.dry.wav`, path, 'gain', -6, 'reverb', 50, 'gain', '-n', -3);
  },
};

export function requireAudioTools(): void {
  const missing = ['espeak-ng', 'sox', 'lame'].filter((name) => !findOnPath(name));
  if (missing.length > 0) throw new Error(`The audio measurements need ${missing.join(', ')}. Install them first.`);
}

/** With the same dither and noise in every run. */
export function sox(...args: readonly (string | number)[]): void {
  run('sox', ['-R', '-V1', ...args.map(String)]);
}

function sentences(random: Random): string {
  const parts = [
    ['The night shift', 'A visiting surveyor', 'Our oldest customer', 'The harbour office', 'Nobody in the choir'],
    ['measured', 'asked about', 'forgot to mention', 'quietly replaced', 'photographed', 'paid twice for'],
    ['the northern bridge', 'six boxes of glass', 'a yellow bicycle', 'the spare engine', 'each of the journals'],
    ['before lunch.', 'on Thursday, in the rain.', 'without a word.', 'last spring, as usual.', 'just in time.'],
  ];
  return times(40, () => parts.map((choices) => pick(choices, random)).join(' ')).join(' ');
}

/** Struck notes with overtones, spread across two channels. The band adds a bass line and drums made of noise. */
function writeMusic(path: string, seed: number, withBand: boolean): void {
  const random = createRandom(`music ${seed}`);
  const channels = times(2, () => new Float32Array(SECONDS * RATE));
  const play = (at: number, decay: number, level: number, wave: (time: number) => number): void => {
    const [start, pan] = [Math.round(at * RATE), 0.2 + 0.6 * random()];
    for (let n = 0; n < 6 * decay * RATE && start + n < SECONDS * RATE; n++) {
      const value = level * Math.min(1, n / 100) * Math.exp(-n / RATE / decay) * wave(n / RATE);
      channels[0][start + n] += pan * value;
      channels[1][start + n] += (1 - pan) * value;
    }
  };
  const note = (at: number, semitones: number, level: number): void => {
    for (let partial = 1; partial <= 6; partial++) {
      const turn = 2 * Math.PI * partial * 220 * 2 ** (semitones / 12);
      play(at, 0.4 / Math.sqrt(partial), level / partial, (time) => Math.sin(turn * time));
    }
  };
  const beatSeconds = 60 / [120, 96, 140, 108][seed % 4];
  for (let beat = 0; beat * beatSeconds < SECONDS; beat++) {
    const [at, root] = [beat * beatSeconds, pick([0, 2, 5, 7, 9], random)];
    for (const interval of [0, 7, pick([12, 16, 19], random)]) note(at, root + interval, 0.1);
    if (!withBand) continue;
    note(at, root - 24, 0.15);
    play(at, 0.08, 0.3, beat % 2 ? () => 2 * random() - 1 : (time) => Math.sin(2 * Math.PI * 60 * time));
    for (const offset of [0, 0.5]) play(at + offset * beatSeconds, 0.04, 0.1, () => 2 * random() - 1);
  }
  writeFileSync(path, encodeWaveFromFloat32Channels(channels, RATE));
}
