import type { Framing } from '../framer';
import { FIRST_TONE, PERIOD_SECONDS, topHertz } from './carrier';
import { RealFourier } from './fourier';

const ENOUGH_RATE = 16_000;

/** Short-time spectra, over frames that overlap by half. */
export class Analysis {
  readonly framing: Framing;
  readonly fourier: RealFourier;
  /** One sample in so many is enough to hold the carrier, and makes for a smaller transform with the same bins. */
  readonly stride: number;
  readonly stridedFourier: RealFourier;
  /** Vorbis's window: its squares add up to 1 across frames, and it leaks little from a loud tone. */
  readonly window: Float64Array;
  /** The carrier lies in the bins from `low` up to but not including `high`. */
  readonly low: number;
  readonly high: number;
  /** Of the frame last analysed. */
  readonly spectrum: Float64Array;
  readonly power: Float64Array;
  private readonly windowed: Float64Array;

  /** A frame has the power of two of samples that is nearest to `seconds`. */
  constructor(
    readonly sampleRate: number,
    seconds: number,
  ) {
    const size = 2 ** Math.round(Math.log2(seconds * sampleRate));
    this.framing = { size, hop: size / 2, first: -size / 2 };
    this.fourier = new RealFourier(size);
    this.stride = 2 ** Math.max(0, Math.floor(Math.log2(sampleRate / ENOUGH_RATE)));
    this.stridedFourier = new RealFourier(size / this.stride);
    this.window = Float64Array.from({ length: size }, (_, n) =>
      Math.sin((Math.PI / 2) * Math.sin((Math.PI * (n + 0.5)) / size) ** 2),
    );
    this.low = Math.ceil(((FIRST_TONE / PERIOD_SECONDS) * size) / sampleRate);
    this.high = Math.floor((topHertz(sampleRate) * size) / sampleRate);
    this.spectrum = this.fourier.createSpectrum();
    this.power = new Float64Array(size / 2 + 1);
    this.windowed = new Float64Array(size);
  }

  /** Fills `spectrum` and `power`, and returns the sum of the power. */
  analyse(samples: Float32Array): number {
    const { window, windowed, spectrum, power } = this;
    for (let n = 0; n < window.length; n++) windowed[n] = samples[n] * window[n];
    this.fourier.forward(windowed, spectrum);
    let total = 0;
    for (let bin = 0; bin < power.length; bin++) {
      power[bin] = spectrum[2 * bin] * spectrum[2 * bin] + spectrum[2 * bin + 1] * spectrum[2 * bin + 1];
      total += power[bin];
    }
    return total - (power[0] + power[power.length - 1]) / 2;
  }
}
