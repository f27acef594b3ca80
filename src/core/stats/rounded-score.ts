import { lowestWhere } from './bisect';
import { type Score, withExactCriticalValue } from './score';
import { WholeSums } from './whole-sums';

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
