import FFT from 'fft.js';
import { LRUCache } from 'lru-cache';

/** The distribution with each mass multiplied by e^(−θ·value), and scaled by 1/M to sum to 1 again. */
interface Tilt {
  readonly theta: number;
  readonly logM: number;
  readonly mean: number;
  readonly deviation: number;
}

/** A tilt's Fourier transform from frequency 0 to π, in polar form so that powers are cheap. */
interface Spectrum {
  readonly logModuli: Float64Array;
  readonly angles: Float64Array;
}

const LOG_THETA_RANGE = [-24, 4];
const LONGEST_PERIOD = 2 ** 19;
const LOG_NEGLIGIBLE = -28;
/** Covers rounding and the frequencies left out, for each draw. */
const MARGIN = 1e-14;
const CACHE_BYTES = 16e6;

/**
 * The distribution of sums of independent whole numbers from 0 up, far into its lower tail.
 *
 * Tilting moves the sum's mean to the value asked about, where a Fourier transform loses no digits. A transform of
 * period N then gives Σ F(s + mN)·e^(−θmN) over all whole m in place of F(s) (Abate and Whitt 1992). The extra terms
 * are positive, so the result is an upper bound for any θ and N. Their choice only makes it tight.
 */
export class WholeSums {
  private readonly tilts = new LRUCache<number, Tilt>({ max: 4096 });
  private readonly spectra = new LRUCache<string, Spectrum>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ angles }) => 2 * angles.byteLength,
  });

  /** `masses[k]` is the chance that one draw is k. The first is above 0. */
  constructor(private readonly masses: Float64Array) {}

  /** ln P(the sum of `count` draws is at most `sum`). */
  logHead(count: number, sum: number): number {
    if (sum < 0) return -Infinity;
    if (sum >= count * (this.masses.length - 1)) return 0;
    const tilt = this.tiltTowards(count, sum);
    const logChernoffBound = count * tilt.logM + tilt.theta * sum;
    return Math.min(0, logChernoffBound + Math.log(Math.min(1, this.shareOfBound(tilt, count, sum))));
  }

  /** It stops once it is near enough, so that calls share a few tilts and their spectra. */
  private tiltTowards(count: number, sum: number): Tilt {
    for (let [low, high] = LOG_THETA_RANGE; ;) {
      const middle = (low + high) / 2;
      const tilt = this.tilted(Math.exp(middle));
      const excess = (count * tilt.mean - sum) / (tilt.deviation * Math.sqrt(count));
      // How far the sum's distribution has moved. Under too gentle a tilt, the extra terms would fade too slowly.
      const divergence = -count * (tilt.theta * tilt.mean + tilt.logM);
      if (high - low < 1e-6) return tilt;
      if (excess > 0.5 || divergence < 0.125) low = middle;
      else if (excess < -0.5 && divergence > 0.5) high = middle;
      else return tilt;
    }
  }

  private shareOfBound(tilt: Tilt, count: number, sum: number): number {
    const span = this.masses.length + 8 * tilt.deviation * Math.sqrt(count) + 14 / tilt.theta;
    const period = Math.min(LONGEST_PERIOD, 2 ** Math.ceil(Math.log2(span)));
    const { logModuli, angles } = this.spectrumOf(tilt, period);
    const decay = Math.exp(-tilt.theta);
    const step = (2 * Math.PI) / period;
    let total = 0;
    for (let index = 0; index < angles.length; index++) {
      const logModulus = count * logModuli[index];
      if (logModulus < LOG_NEGLIGIBLE) continue;
      const angle = count * angles[index] + step * ((index * (sum % period)) % period);
      // Dividing by 1 − e^(−θ − it) adds up the masses at and below the sum.
      const real = 1 - decay * Math.cos(step * index);
      const imaginary = decay * Math.sin(step * index);
      const term = (Math.cos(angle) * real + Math.sin(angle) * imaginary) / (real * real + imaginary * imaginary);
      const mirrored = index > 0 && index < period / 2;
      total += (mirrored ? 2 : 1) * Math.exp(logModulus) * term;
    }
    return Math.max(0, total / period) + MARGIN * (count + 10_000);
  }

  private tilted(theta: number): Tilt {
    const known = this.tilts.get(theta);
    if (known) return known;
    const weights = this.masses.map((mass, value) => mass * Math.exp(-theta * value));
    const total = weights.reduce((a, b) => a + b);
    const mean = weights.reduce((sum, weight, value) => sum + weight * value, 0) / total;
    const variance = weights.reduce((sum, weight, value) => sum + weight * (value - mean) ** 2, 0) / total;
    const tilt = { theta, logM: Math.log(total), mean, deviation: Math.sqrt(variance) };
    this.tilts.set(theta, tilt);
    return tilt;
  }

  private spectrumOf({ theta, logM }: Tilt, period: number): Spectrum {
    const name = `${theta} ${period}`;
    const known = this.spectra.get(name);
    if (known) return known;
    const padded = new Float64Array(period);
    padded.set(this.masses.map((mass, value) => mass * Math.exp(-theta * value - logM)));
    const pairs = new Float64Array(2 * period);
    new FFT(period).realTransform(pairs, padded);
    const spectrum = { logModuli: new Float64Array(period / 2 + 1), angles: new Float64Array(period / 2 + 1) };
    for (let index = 0; index <= period / 2; index++) {
      const [real, imaginary] = [pairs[2 * index], pairs[2 * index + 1]];
      spectrum.logModuli[index] = Math.log(real * real + imaginary * imaginary) / 2;
      spectrum.angles[index] = Math.atan2(imaginary, real);
    }
    this.spectra.set(name, spectrum);
    return spectrum;
  }
}
