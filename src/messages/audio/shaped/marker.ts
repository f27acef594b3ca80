import type { Key } from '../../../core/keys/key';
import type { AudioFormat } from '../containers/source';
import type { Marker } from '../method';
import { energyOf } from '../samples';
import { Analysis } from './analysis';
import { createCarrier, PERIOD_SECONDS, pointOf, POINTS, POINTS_PER_SECOND, synthesise } from './carrier';
import { encode } from './code';
import { Shaper } from './shaper';

const FRAME_SECONDS = 0.028;
/** A frame's loudness is followed in this many slices, so that the mark is not heard ahead of an attack. */
const SLICES = 8;
/** A slice with less than this share of the frame's mean energy gets less of the mark. */
const QUIET_SHARE = 0.25;

/** Filters the carrier, frame by frame, to lie under each channel. `share` is its energy over the signal's. */
export function createShapedMarker(key: Key, message: Uint8Array, format: AudioFormat, share: number): Marker {
  const { sampleRate, channels } = format;
  const carrier = createCarrier(key);
  const period = synthesise(carrier, encode(carrier.sealer.seal(message)), sampleRate);
  const analysis = new Analysis(sampleRate, FRAME_SECONDS);
  const { framing, fourier, stridedFourier, stride, window, low, high } = analysis;
  const shapers = Array.from({ length: channels }, () => new Shaper(analysis, share));
  const [wave, amplitudes] = [new Float64Array(framing.size), new Float64Array(high)];
  const strided = new Float64Array(stridedFourier.size);
  const [flat, shaped] = [fourier.createSpectrum(), fourier.createSpectrum()];
  // Gives the carrier a mean power of 1 in each bin.
  const scale = stride * Math.sqrt(8 / (PERIOD_SECONDS * sampleRate * framing.size));
  const step = (stride * POINTS_PER_SECOND) / sampleRate;

  const analyseCarrier = (start: number): void => {
    for (let n = 0, point = pointOf(start, sampleRate); n < strided.length; n++, point += step) {
      const whole = Math.floor(point);
      const before = period[whole & (POINTS - 1)];
      const after = period[(whole + 1) & (POINTS - 1)];
      strided[n] = scale * window[stride * n] * (before + (point - whole) * (after - before));
    }
    stridedFourier.forward(strided, flat);
  };

  return {
    framing,
    addMark(frame, start, marks) {
      analyseCarrier(start);
      frame.forEach((samples, channel) => {
        shapers[channel].shape(analysis.analyse(samples), amplitudes);
        for (let part = 2 * low; part < 2 * high; part++) shaped[part] = flat[part] * amplitudes[part >> 1];
        fourier.inverse(shaped, low, high, wave);
        addUnderEnvelope(wave, window, samples, marks[channel]);
      });
    },
  };
}

function addUnderEnvelope(wave: Float64Array, window: Float64Array, samples: Float32Array, mark: Float64Array): void {
  const width = samples.length / SLICES;
  const quiet = (QUIET_SHARE * energyOf(samples)) / SLICES;
  if (quiet === 0) return;
  const limitOf = (slice: number): number =>
    slice < SLICES ? Math.min(1, Math.sqrt(energyOf(samples, slice * width, (slice + 1) * width) / quiet)) : 1;
  for (let slice = 0, limit = limitOf(0), gain = limit; slice < SLICES; slice++) {
    const nextLimit = limitOf(slice + 1);
    const slope = (Math.min(limit, nextLimit) - gain) / width;
    for (let n = slice * width; n < (slice + 1) * width; n++, gain += slope) {
      // Digital silence stays exact, up to its last sample.
      if (samples[n] !== 0) mark[n] += gain * window[n] * wave[n];
    }
    limit = nextLimit;
  }
}
