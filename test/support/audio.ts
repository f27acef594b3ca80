import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeWaveToFloat32Channels, encodeWaveFromFloat32Channels } from '@echogarden/wave-codec';
import { createRandom } from '../../src/core/random/uniform';
import { readAudio } from '../../src/messages/audio';
import { folderWith } from './files';

export function wavOf(channels, rate, bits = 16, format = 1) {
  return Buffer.from(encodeWaveFromFloat32Channels(channels, rate, bits, format));
}

export function samplesIn(path) {
  return decodeWaveToFloat32Channels(readFileSync(path), false).audioChannels;
}

/** A folder that holds `bytes` as its input, with a free name for the output. */
export function stage(bytes, name = 'in.wav') {
  const folder = folderWith();
  writeFileSync(join(folder, name), bytes);
  return { folder, input: join(folder, name), output: join(folder, 'out.wav') };
}

export async function messagesIn(path, keys, options) {
  return (await readAudio(path, keys, options)).map(({ message }) => message.toString());
}

export function snrOf(original, changed) {
  let [signal, error] = [0, 0];
  original.forEach((samples, channel) =>
    samples.forEach((sample, n) => {
      signal += sample ** 2;
      error += (sample - changed[channel][n]) ** 2;
    }),
  );
  return 10 * Math.log10(signal / error);
}

/** By a windowed sinc, which shares nothing with the code under test. */
export function resample(samples, from, to) {
  const cutoff = Math.min(1, to / from);
  const reach = Math.ceil(8 / cutoff);
  return Float32Array.from({ length: Math.floor((samples.length * to) / from) }, (_, n) => {
    const centre = (n * from) / to + 1e-9;
    let total = 0;
    for (let at = Math.ceil(centre - reach); at < centre + reach; at++) {
      const turn = Math.PI * (at - centre);
      total += ((samples[at] ?? 0) * Math.sin(cutoff * turn) * (1 + Math.cos(turn / reach))) / (2 * turn);
    }
    return total;
  });
}

export function hiss(seconds, rate, level, seed = 0) {
  const random = createRandom(`hiss ${seed}`);
  return Float32Array.from({ length: Math.round(seconds * rate) }, () => level * (2 * random() - 1));
}

/** Syllables of a buzz through two resonances, with digital silence between some of them. */
export function speechLike(seconds, rate, seed = 0) {
  const random = createRandom(`speech ${seed}`);
  const samples = new Float32Array(Math.round(seconds * rate));
  for (let start = 0; start < samples.length;) {
    const length = Math.round((0.15 + 0.2 * random()) * rate);
    const pitch = 100 + 80 * random();
    for (const hertz of [300 + 500 * random(), 1000 + 1500 * random()]) {
      const radius = Math.exp(-300 / rate);
      const turn = (2 * Math.PI * hertz) / rate;
      for (let n = 0, last = 0, earlier = 0; n < length && start + n < samples.length; n++) {
        const source = Number((n * pitch) % rate < pitch) + 0.02 * (random() - 0.5);
        const next = source + 2 * radius * Math.cos(turn) * last - radius * radius * earlier;
        earlier = last;
        last = next;
        samples[start + n] += 0.25 * Math.sin(turn) * Math.sin((Math.PI * n) / length) * next;
      }
    }
    start += length + (random() < 0.3 ? Math.round(0.2 * rate) : 0);
  }
  return samples;
}

/** Plucked strings: a burst of noise going round a delay line. */
export function musicLike(seconds, rate, seed = 0) {
  const random = createRandom(`music ${seed}`);
  const samples = new Float32Array(Math.round(seconds * rate));
  for (let start = 0; start < samples.length; start += Math.round(0.25 * rate)) {
    const length = Math.round(rate / (110 * 2 ** (Math.floor(24 * random()) / 12)));
    const string = Float64Array.from({ length }, () => 0.4 * (random() - 0.5));
    for (let n = 0; n < rate && start + n < samples.length; n++) {
      samples[start + n] += string[n % length] * (1 - n / rate);
      string[n % length] = (string[n % length] + string[(n + 1) % length]) / 2;
    }
  }
  return samples;
}
