import { lowestWhere } from './bisect';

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
