import { FiligreeError } from '../errors';
import type { Evidence } from '../evidence';
import { trGofLogTail, trGofStatistic } from '../stats/tr-gof';

/** ln of the p-value of Tr-GoF over the whole text. */
export function trGofLogP(evidence: Evidence): number {
  if (evidence.distribution.values !== 'continuous') {
    throw new FiligreeError(
      'bad-setting',
      'The tr-gof test holds only for continuous scores, which green lists and SynthID lack. Use the scan test.',
    );
  }
  return trGofLogTail(evidence.scores.length, trGofOf(evidence));
}

export function trGofOf({ scores, distribution }: Evidence): number {
  return trGofStatistic(scores.map((score) => Math.exp(distribution.logTail(1, score))).sort());
}
