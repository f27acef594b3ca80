import { requireValidAlpha } from '../../core/detection/detect';
import { FiligreeError } from '../../core/errors';

export interface SimulationOptions {
  /** How many marked texts, and how many unmarked ones. */
  readonly trials: number;
  /** Each text draws its Δ evenly between LOWEST_DELTA and this. */
  readonly deltaMax: number;
  readonly alpha: number;
  readonly lengths: readonly number[];
  readonly seed: number;
}

export const DEFAULT_SIMULATION: SimulationOptions = {
  trials: 5000,
  deltaMax: 0.5,
  alpha: 0.05,
  lengths: [10, 25, 50, 100, 200, 400, 700],
  seed: 0,
};

export const LOWEST_DELTA = 0.001;
const LIMITS = { trials: 1_000_000, length: 10_000, lengths: 100, tokens: 200_000_000 };

export function requireValidSimulation({ trials, deltaMax, alpha, lengths }: SimulationOptions): void {
  requireValidAlpha(alpha);
  if (!isWholeUpTo(trials, LIMITS.trials)) refuse(`Trials must be a whole number from 1 to ${shown(LIMITS.trials)}.`);
  if (!(deltaMax >= LOWEST_DELTA && deltaMax < 1)) {
    refuse(`The largest delta must be at least ${LOWEST_DELTA} and below 1, such as 0.5.`);
  }
  if (!isWholeUpTo(lengths.length, LIMITS.lengths) || !lengths.every((length) => isWholeUpTo(length, LIMITS.length))) {
    refuse(`Give 1 to ${LIMITS.lengths} lengths, each a whole number from 1 to ${shown(LIMITS.length)}.`);
  }
  const tokens = trials * lengths.reduce((a, b) => a + b);
  if (tokens > LIMITS.tokens) {
    refuse(
      `Trials times the sum of the lengths is ${shown(tokens)}, over the limit of ${shown(LIMITS.tokens)}. ` +
        'Ask for fewer trials or lengths.',
    );
  }
}

function isWholeUpTo(value: number, highest: number): boolean {
  return Number.isInteger(value) && value >= 1 && value <= highest;
}

function shown(count: number): string {
  return count.toLocaleString('en');
}

function refuse(message: string): never {
  throw new FiligreeError('bad-setting', message);
}
