import FFT from 'fft.js';
import { once } from '../../../core/once';
import { TAG_BYTES } from '../../seal';
import { type Decoded, errorRate, MAX_MESSAGE_BYTES } from '../method';
import { energyOf } from '../samples';
import { bitOfTone, type Carrier, END_TONE } from './carrier';
import { codedLength, decode, encode } from './code';

/** Alignments tried across a period: two for each that the carrier's bandwidth tells apart. */
const LAGS = 1 << 16;
/** The pilots' power at the best alignment over its mean. It only saves work: what passes by chance fails the tag. */
const MIN_PILOT_POWER = 15;
/** Filters and echoes turn the tones' phases, and the pilots show by how much: overall, each 470 Hz, or each 29 Hz. */
const GROUP_SIZES = [END_TONE, 2048, 128];

const lagSearch = once(() => ({
  fft: new FFT(LAGS),
  pilotSpectrum: new Float64Array(2 * LAGS),
  correlation: new Float64Array(2 * LAGS),
}));

/** Reads the message from the spectrum of the folded periods. Only the tag decides whether there is one. */
export function demodulate(tones: Float64Array, carrier: Carrier): Decoded | undefined {
  const lag = findLag(tones, carrier);
  if (lag === undefined) return undefined;
  const aligned = align(tones, carrier, lag);
  for (const groupTones of GROUP_SIZES) {
    const soft = likeliestCoding(project(aligned, carrier, groupTones));
    const sealed = decode(soft);
    const message = carrier.sealer.open(sealed);
    if (message) return { message, rawBitErrorRate: errorRate(soft, encode(sealed)) };
  }
  return undefined;
}

/** The delay of the carrier as a share of its period, if the pilots stand out at any. */
function findLag(tones: Float64Array, { pilots, phases }: Carrier): number | undefined {
  const { fft, pilotSpectrum, correlation } = lagSearch();
  pilotSpectrum.fill(0);
  let meanPower = 0;
  for (const tone of pilots) {
    turnBack(tones, tone, phases[2 * tone], phases[2 * tone + 1], pilotSpectrum);
    meanPower += tones[2 * tone] ** 2 + tones[2 * tone + 1] ** 2;
  }
  fft.transform(correlation, pilotSpectrum);
  const powerAt = (lag: number): number =>
    correlation[2 * (lag & (LAGS - 1))] ** 2 + correlation[2 * (lag & (LAGS - 1)) + 1] ** 2;
  let [best, peak] = [0, 0];
  for (let lag = 0; lag < LAGS; lag++) {
    const power = powerAt(lag);
    if (power > peak) [best, peak] = [lag, power];
  }
  if (peak <= MIN_PILOT_POWER * meanPower) return undefined;
  // The top of the parabola through the peak and its neighbours.
  const [before, after] = [powerAt(best - 1), powerAt(best + 1)];
  return (best + (after - before) / (2 * (2 * peak - before - after))) / LAGS;
}

/** Takes the delay and the key's phases out of every tone. */
function align(tones: Float64Array, { phases }: Carrier, lag: number): Float64Array {
  const aligned = new Float64Array(tones.length);
  for (let tone = 0; tone < END_TONE; tone++) {
    turnBack(tones, tone, phases[2 * tone], phases[2 * tone + 1], aligned);
    turnBack(aligned, tone, Math.cos(2 * Math.PI * lag * tone), Math.sin(2 * Math.PI * lag * tone), aligned);
  }
  return aligned;
}

function turnBack(tones: Float64Array, tone: number, cosine: number, sine: number, into: Float64Array): void {
  const [real, imaginary] = [tones[2 * tone], tones[2 * tone + 1]];
  into[2 * tone] = real * cosine + imaginary * sine;
  into[2 * tone + 1] = imaginary * cosine - real * sine;
}

/** For each data tone, how far it agrees with the pilots of its group. A group counts for as much as they show. */
function project(aligned: Float64Array, { pilots, dataTones }: Carrier, groupTones: number): Float64Array {
  const groups = Array.from({ length: Math.ceil(END_TONE / groupTones) }, () => ({ real: 0, imaginary: 0, power: 0 }));
  for (const tone of pilots) {
    const group = groups[Math.floor(tone / groupTones)];
    group.real += aligned[2 * tone];
    group.imaginary += aligned[2 * tone + 1];
    group.power += aligned[2 * tone] ** 2 + aligned[2 * tone + 1] ** 2;
  }
  return Float64Array.from(dataTones, (tone) => {
    const { real, imaginary, power } = groups[Math.floor(tone / groupTones)];
    return power > 0 ? (aligned[2 * tone] * real + aligned[2 * tone + 1] * imaginary) / power : 0;
  });
}

/** The coded bits' sums, for the length of message at which the tones of each bit agree most. */
function likeliestCoding(values: Float64Array): Float64Array {
  const chance = energyOf(values);
  let [best, bestExcess] = [new Float64Array(codedLength(TAG_BYTES)), -Infinity];
  for (let bytes = 1; bytes <= MAX_MESSAGE_BYTES; bytes++) {
    const count = codedLength(TAG_BYTES + bytes);
    const sums = new Float64Array(count);
    for (let first = 0; first < count; first++) {
      let sum = 0;
      for (let index = first; index < values.length; index += count) sum += values[index];
      sums[bitOfTone(first, count)] = sum;
    }
    // By chance, the excess would spread as one over the root of the count.
    const excess = (energyOf(sums) - chance) * Math.sqrt(count);
    if (excess > bestExcess) [best, bestExcess] = [sums, excess];
  }
  return best;
}
