import type { Analysis } from './analysis';

/** The mark's energy as a share of the signal's: an SNR of 31 dB. */
export const ENERGY_SHARE = 10 ** -3.1;

/** How far the mark stays under the sound that masks it: 18 dB. */
const MASK_MARGIN = 10 ** -1.8;
const BAND_BARKS = 0.5;
/** A sound masks higher frequencies better than lower ones. */
const UPWARD_DB_PER_BARK = 12;
const DOWNWARD_DB_PER_BARK = 27;
/** Energy that a loud frame earns is spent over about this long, so the quieter frames after it get some. */
const SPENDING_SECONDS = 0.5;

interface Band {
  readonly start: number;
  readonly end: number;
  /** How much of the band below reaches this one, and how much of this one reaches the band below. */
  readonly upward: number;
  readonly downward: number;
}

/**
 * Decides how much mark each bin of one channel gets: as much as is masked, up to a ceiling that keeps the total within
 * its share. The ceiling takes from the loudest bins, where the mark costs most and is hardest to read.
 */
export class Shaper {
  private readonly bands: Band[];
  /** The first band that the carrier reaches. Lower ones only mask. */
  private readonly lowest: number;
  private readonly levels: Float64Array;
  private readonly spendingRate: number;
  private savings = 0;

  constructor(
    private readonly analysis: Analysis,
    private readonly share: number,
  ) {
    this.bands = bandsOf(analysis);
    this.lowest = this.bands.findIndex(({ start }) => start >= analysis.low);
    this.levels = new Float64Array(this.bands.length);
    this.spendingRate = analysis.framing.hop / analysis.sampleRate / SPENDING_SECONDS;
  }

  /** Fills `amplitudes` for the frame last analysed, whose power adds up to `energy`. */
  shape(energy: number, amplitudes: Float64Array): void {
    const { bands, levels } = this;
    this.findMask();
    this.savings += this.share * energy;
    const ceiling = this.ceilingFor(this.savings * this.spendingRate);
    for (let band = this.lowest; band < bands.length; band++) {
      const { start, end } = bands[band];
      const level = Math.min(levels[band], ceiling);
      this.savings -= level * (end - start);
      amplitudes.fill(Math.sqrt(level), start, end);
    }
  }

  private findMask(): void {
    const { bands, levels } = this;
    const { power } = this.analysis;
    for (let band = 0; band < bands.length; band++) {
      const { start, end, upward } = bands[band];
      let total = 0;
      for (let bin = start; bin < end; bin++) total += power[bin];
      levels[band] = Math.max((MASK_MARGIN * total) / (end - start), band > 0 ? upward * levels[band - 1] : 0);
    }
    for (let band = bands.length - 1; band > 0; band--) {
      levels[band - 1] = Math.max(levels[band - 1], bands[band].downward * levels[band]);
    }
  }

  /** Each round shares out what the bands under the ceiling leave over, so the ceiling only rises. */
  private ceilingFor(budget: number): number {
    const { bands, levels } = this;
    for (let ceiling = 0; ;) {
      let [left, openBins] = [budget, 0];
      for (let band = this.lowest; band < bands.length; band++) {
        const width = bands[band].end - bands[band].start;
        if (levels[band] <= ceiling) left -= levels[band] * width;
        else openBins += width;
      }
      if (openBins === 0 || !(left / openBins > ceiling)) return ceiling;
      ceiling = left / openBins;
    }
  }
}

function bandsOf({ sampleRate, framing, low, high }: Analysis): Band[] {
  // Traunmüller's formula, without its constant.
  const barkOf = (bin: number): number => 26.81 / (1 + (1960 * framing.size) / (bin * sampleRate));
  const bands: Band[] = [];
  for (let start = 2, end = 3, below = 0; start < high; end++) {
    if (end !== low && end < high && barkOf(end) - barkOf(start) < BAND_BARKS) continue;
    const centre = barkOf((start + end - 1) / 2);
    const fall = (decibels: number): number => 10 ** ((-decibels * (centre - below)) / 10);
    bands.push({ start, end, upward: fall(UPWARD_DB_PER_BARK), downward: fall(DOWNWARD_DB_PER_BARK) });
    [start, below] = [end, centre];
  }
  return bands;
}
