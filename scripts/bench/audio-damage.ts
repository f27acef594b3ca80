import { readFileSync, writeFileSync } from 'node:fs';
import { decodeWaveToFloat32Channels, encodeWaveFromFloat32Channels, SampleFormat } from '@echogarden/wave-codec';
import { createRandom } from '../../src/core/random/uniform';
import { sum } from '../../src/core/stats/sum';
import { energyOf } from '../../src/messages/audio/samples';
import { run } from '../lib/shell';
import { sox } from './audio-signals';

/** Writes a damaged copy whose name starts with `stem`, and returns its path. */
type Damage = (path: string, stem: string) => string;

export const DAMAGES: Readonly<Record<string, Damage>> = {
  None: (path) => path,
  ...series([128, 64, 32, 16, 8], (kbits) => `MP3, ${kbits} kbit/s`, mp3),
  'First sample cut': effect('trim', '1s'),
  'First 123,457 samples cut': effect('trim', '123457s'),
  ...series([30, 10, 2, 1, 0.5], (seconds) => `All but the last ${seconds} s cut`, keepLast),
  ...series([16, 8, 4], (kilohertz) => `Resampled to ${kilohertz} kHz`, resample),
  ...series([0.1, 0.01], (factor) => `Volume × ${factor}`, volume),
  'Volume × 4, clipped': volume(4),
  'Mixed down to mono': effect('remix', '-'),
  'Cut, mono, 16 kHz, volume × 0.5, then MP3 at 64 kbit/s': (path, stem) =>
    mp3(64)(effect('trim', '54321s', 'remix', '-', 'rate', '16k', 'vol', 0.5)(path, stem), stem),
  ...series([30, 20, 10, 0], (decibels) => `White noise at an SNR of ${decibels} dB`, noise),
  'Telephone band, 300 to 3,400 Hz': effect('highpass', 300, 'lowpass', 3400, 'rate', '8k'),
  Reverberation: effect('gain', -6, 'reverb', 80),
  '1 s cut from the middle': effect('trim', 0, '=30', '=31'),
  ...series([0.001, 0.01, 1], (percent) => `Played ${percent}% faster`, faster),
};

function series(
  values: readonly number[],
  name: (value: number) => string,
  damage: (value: number) => Damage,
): Record<string, Damage> {
  return Object.fromEntries(values.map((value) => [name(value), damage(value)]));
}

function effect(...args: readonly (string | number)[]): Damage {
  return (path, stem) => {
    sox(path, `${stem}.wav`, ...args);
    return `${stem}.wav`;
  };
}

function keepLast(seconds: number): Damage {
  return effect('trim', -seconds);
}

function resample(kilohertz: number): Damage {
  return effect('rate', `${kilohertz}k`);
}

function volume(factor: number): Damage {
  return effect('vol', factor);
}

function faster(percent: number): Damage {
  return effect('speed', 1 + percent / 100);
}

function mp3(kbits: number): Damage {
  return (path, stem) => {
    run('lame', ['--quiet', '-b', String(kbits), path, `${stem}.mp3`]);
    return `${stem}.mp3`;
  };
}

/** The same noise goes into every channel, so that the reader's mix does not average it away. */
function noise(decibels: number): Damage {
  return (path, stem) => {
    const { audioChannels: channels, sampleRate } = decodeWaveToFloat32Channels(readFileSync(path));
    const power = sum(channels.map((samples) => energyOf(samples) / samples.length)) / channels.length;
    const reach = Math.sqrt(3 * power * 10 ** (-decibels / 10));
    const random = createRandom(`noise ${decibels}`);
    const hiss = channels[0].map(() => reach * (2 * random() - 1));
    const noisy = channels.map((samples) => samples.map((sample, n) => sample + hiss[n]));
    writeFileSync(`${stem}.wav`, encodeWaveFromFloat32Channels(noisy, sampleRate, 32, SampleFormat.Float));
    return `${stem}.wav`;
  };
}
