import FFT from 'fft.js';

/** Transforms of real signals whose length is a power of two. A spectrum alternates real and imaginary parts. */
export class RealFourier {
  private readonly fft: FFT;
  private readonly folded: Float64Array;
  private readonly scratch: Float64Array;

  constructor(readonly size: number) {
    this.fft = new FFT(size);
    this.folded = new Float64Array(size);
    this.scratch = this.createSpectrum();
  }

  /** The library works in all of it, but only bins up to half the size have a meaning. */
  createSpectrum(): Float64Array {
    return new Float64Array(2 * this.size);
  }

  forward(signal: Float64Array, spectrum: Float64Array): void {
    this.fft.realTransform(spectrum, signal);
  }

  /**
   * The signal that has only the bins from `low` (at least 1) up to but not including `high`. The library's inverse
   * is complex, and takes twice as long as this way through the Hartley transform, which is its own inverse.
   */
  inverse(spectrum: Float64Array, low: number, high: number, signal: Float64Array): void {
    const { size, folded, scratch } = this;
    folded.fill(0);
    for (let bin = low; bin < high; bin++) {
      folded[bin] = (spectrum[2 * bin] - spectrum[2 * bin + 1]) / size;
      folded[size - bin] = (spectrum[2 * bin] + spectrum[2 * bin + 1]) / size;
    }
    this.fft.realTransform(scratch, folded);
    signal[0] = scratch[0];
    for (let n = 1; n <= size / 2; n++) {
      signal[n] = scratch[2 * n] - scratch[2 * n + 1];
      signal[size - n] = scratch[2 * n] + scratch[2 * n + 1];
    }
  }
}
