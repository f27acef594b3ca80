import type { Key } from '../../../core/keys/key';
import { Framer } from '../framer';
import type { Decoded, Reader } from '../method';
import { Analysis } from './analysis';
import {
  type Carrier,
  createCarrier,
  END_TONE,
  PERIOD_SECONDS,
  periodFourier,
  pointOf,
  POINTS,
  POINTS_PER_SECOND,
  topHertz,
} from './carrier';
import { demodulate } from './demodulate';
import { ENERGY_SHARE, Shaper } from './shaper';

/** Longer than the marker's frames, to see between the harmonics of a voice or a note. */
const FRAME_SECONDS = 0.056;
const STRETCH_SECONDS = 4 * PERIOD_SECONDS;
/** Runs of this many stretches are each searched: short ones find an excerpt among other sound, long ones a faint mark. */
const RUN_LENGTHS = [1, 4, 16, Infinity];
/** A bin that seems emptier than the mark would leave it has been cleared by a codec, and must not count for more. */
const FLOOR_OVER_MARK = 2;

/** Weighs each bin by how well the mark should show there, and adds the carrier's periods on top of each other. */
export class ShapedReader implements Reader {
  private readonly carriers: Carrier[];
  private readonly decodedByKey: (Decoded | undefined)[];
  private readonly analysis: Analysis;
  private readonly shaper: Shaper;
  private readonly framer: Framer;
  private readonly amplitudes: Float64Array;
  private readonly wave: Float64Array;
  private readonly period = new Float64Array(POINTS);
  private readonly spectrum = periodFourier().createSpectrum();
  private readonly runs = RUN_LENGTHS.map((length) => ({ length, count: 0, tones: new Float64Array(2 * END_TONE) }));
  private stretches = 0;

  constructor(keys: readonly Key[], sampleRate: number) {
    this.carriers = keys.map(createCarrier);
    this.decodedByKey = keys.map(() => undefined);
    this.analysis = new Analysis(sampleRate, FRAME_SECONDS);
    this.shaper = new Shaper(this.analysis, ENERGY_SHARE);
    this.amplitudes = new Float64Array(this.analysis.high);
    this.wave = new Float64Array(this.analysis.stridedFourier.size);
    this.framer = new Framer(this.analysis.framing, 1, ([samples], start) => {
      if (start >= (this.stretches + 1) * STRETCH_SECONDS * sampleRate) this.endStretch(false);
      if (this.decodedByKey.includes(undefined)) this.fold(samples, start);
    });
  }

  push(samples: Float32Array): void {
    this.framer.push([samples]);
  }

  finish(): (Decoded | undefined)[] {
    this.framer.finish();
    this.endStretch(true);
    return this.decodedByKey;
  }

  private fold(samples: Float32Array, start: number): void {
    const { analysis, amplitudes, wave, period } = this;
    const { spectrum, power, low, high, window, stride, sampleRate } = analysis;
    const energy = analysis.analyse(samples);
    if (energy === 0) return;
    this.shaper.shape(energy, amplitudes);
    for (let bin = low; bin < high; bin++) {
      // A matched filter: the mark's amplitude over the power that disturbs it.
      const nearby = (power[bin - 2] + power[bin - 1] + power[bin] + power[bin + 1] + power[bin + 2]) / 5;
      const disturbance = nearby + FLOOR_OVER_MARK * amplitudes[bin] * amplitudes[bin];
      const weight = disturbance > 0 ? amplitudes[bin] / disturbance : 0;
      spectrum[2 * bin] *= weight;
      spectrum[2 * bin + 1] *= weight;
    }
    analysis.stridedFourier.inverse(spectrum, low, high, wave);
    const step = (stride * POINTS_PER_SECOND) / sampleRate;
    for (let n = 0, point = pointOf(start, sampleRate); n < wave.length; n++, point += step) {
      const whole = Math.floor(point);
      const value = wave[n] * window[stride * n];
      period[whole & (POINTS - 1)] += (1 - point + whole) * value;
      period[(whole + 1) & (POINTS - 1)] += (point - whole) * value;
    }
  }

  private endStretch(isLast: boolean): void {
    this.stretches++;
    if (!this.decodedByKey.includes(undefined)) return;
    periodFourier().forward(this.period, this.spectrum);
    this.period.fill(0);
    const end = 2 * Math.round(topHertz(this.analysis.sampleRate) * PERIOD_SECONDS);
    let searched = 0;
    for (const run of this.runs) {
      for (let part = 0; part < end; part++) run.tones[part] += this.spectrum[part];
      if (++run.count < run.length && !isLast) continue;
      if (run.count > searched) {
        this.carriers.forEach((carrier, index) => (this.decodedByKey[index] ??= demodulate(run.tones, carrier)));
      }
      searched = run.count;
      run.count = 0;
      run.tones.fill(0);
    }
  }
}
