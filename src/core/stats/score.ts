import { lowestWhere } from './bisect';
import { WholeSums } from './whole-sums';

/**
 * A test that sums one score for each pivot. A pivot is one position's own p-value: uniform without the mark, and
 * small with it. The score never rises with the pivot, so the tail also bounds pivots that run larger than uniform.
 */
export interface Score {
  of(pivot: number): number;
  /** ln P(the sum over `count` uniform pivots is at least `sum`). Exact, or a tight upper bound. */
  logTail(count: number, sum: number): number;
  /** Li et al.'s test rejects from this sum up. For some scores its size is not quite `alpha`: verdicts use `logTail`. */
  criticalValue(count: number, alpha: number): number;
}

/** Completes a score whose critical value is the lowest sum with a p-value of at most alpha. */
export function withExactCriticalValue(score: Omit<Score, 'criticalValue'>): Score {
  return {
    ...score,
    criticalValue: (count, alpha) =>
      lowestWhere((sum) => score.logTail(count, sum) <= Math.log(alpha), count * score.of(1), count * score.of(0) + 1),
  };
}

const STEPS_BETWEEN_QUARTILES = 6;
const [FEWEST_STEPS, MOST_STEPS] = [256, 8000];
/** Scores are not told apart beyond this pivot, since some fall without limit. */
const LAST_PIVOT = 1 - 1e-6;

/**
 * For a score whose sum has no closed form: rounds it to a fine grid. The test is then of the rounded score, whose
 * distribution is known exactly, so rounding never enters the p-value. `exact` is finite at 0 and never rises.
 */
export function roundedScore(exact: (pivot: number) => number): Score {
  const range = exact(0) - exact(LAST_PIVOT);
  const widest = Math.min((exact(0.25) - exact(0.75)) / STEPS_BETWEEN_QUARTILES, range / FEWEST_STEPS);
  // A power of two keeps sums exact.
  const step = 2 ** Math.floor(Math.log2(widest));
  const top = Math.round(exact(0) / step);
  const steps = Math.min(MOST_STEPS, top - Math.round(exact(LAST_PIVOT) / step));
  const stepsDown = (pivot: number): number => Math.min(steps, top - Math.round(exact(pivot) / step));

  const masses = new Float64Array(steps + 1);
  for (let down = 0, from = 0; down <= steps; down++) {
    const to = lowestWhere((pivot) => stepsDown(pivot) > down, from, 1);
    masses[down] = to - from;
    from = to;
  }
  const sums = new WholeSums(masses);
  return withExactCriticalValue({
    of: (pivot) => (top - stepsDown(pivot)) * step,
    logTail: (count, sum) => sums.logHead(count, count * top - Math.ceil(sum / step)),
  });
}
