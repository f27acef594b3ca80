import { PIVOTAL_TESTS } from '../../core/detection/whole-text-tests';
import { createRandom } from '../../core/random/uniform';
import { gumbelDraws, inverseDraws, type PivotDraws } from './draws';
import { type Judge, judgeFor } from './judges';
import { requireValidSimulation, DEFAULT_SIMULATION, LOWEST_DELTA, type SimulationOptions } from './options';

/** The command line prints these as JSON, so their fields stay. */
export interface SimulationRow {
  readonly score: string;
  readonly length: number;
  /** The share of unmarked texts that were flagged. */
  readonly typeI: number;
  /** The share of marked texts that were missed. */
  readonly typeII: number;
}

interface Contest {
  readonly score: string;
  readonly draws: PivotDraws;
  readonly judge: Judge;
  /** Counts for each length. */
  readonly falseAlarms: number[];
  readonly misses: number[];
}

const PROGRESS_STEPS = 100;

/** Li et al.'s simulation. Rows come by test and then by ascending length. `onProgress` gets the fraction done. */
export function simulate(
  given: Partial<SimulationOptions> = {},
  onProgress: (fraction: number) => void = () => {},
): SimulationRow[] {
  const options = { ...DEFAULT_SIMULATION, ...given };
  requireValidSimulation(options);
  const { trials, deltaMax, alpha, seed } = options;
  const lengths = [...new Set(options.lengths)].sort((a, b) => a - b);
  const contests = PIVOTAL_TESTS.map((score): Contest => ({
    score,
    draws: score.startsWith('dif') ? inverseDraws : gumbelDraws,
    judge: judgeFor(score, lengths, alpha),
    falseAlarms: lengths.map(() => 0),
    misses: lengths.map(() => 0),
  }));

  const random = createRandom(seed);
  const blank = new Float64Array(Math.max(...lengths));
  for (let trial = 1; trial <= trials; trial++) {
    for (const draws of [gumbelDraws, inverseDraws]) {
      // Each trial has its own slice of the range, which estimates the same rates with less noise.
      const delta = LOWEST_DELTA + ((deltaMax - LOWEST_DELTA) * (trial - random())) / trials;
      const marked = blank.map(() => draws.marked(delta, random));
      const unmarked = blank.map(() => draws.unmarked(random));
      for (const { judge, falseAlarms, misses } of contests.filter((contest) => contest.draws === draws)) {
        judge(unmarked).forEach((flagged, index) => (falseAlarms[index] += Number(flagged)));
        judge(marked).forEach((flagged, index) => (misses[index] += Number(!flagged)));
      }
    }
    if (trial % Math.ceil(trials / PROGRESS_STEPS) === 0 || trial === trials) onProgress(trial / trials);
  }
  return contests.flatMap(({ score, falseAlarms, misses }) =>
    lengths.map((length, at) => ({ score, length, typeI: falseAlarms[at] / trials, typeII: misses[at] / trials })),
  );
}
