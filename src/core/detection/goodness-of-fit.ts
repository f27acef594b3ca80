import type { Evidence } from '../evidence';
import { trGofLogTail, trGofStatistic } from '../stats/tr-gof';
import { pivotsOf } from './pivots';

/** ln of the p-value of Tr-GoF over the whole text. It holds only for continuous scores. */
export function trGofLogP(evidence: Evidence): number {
  return trGofLogTail(evidence.scores.length, trGofStatistic(pivotsOf(evidence).toSorted()));
}
