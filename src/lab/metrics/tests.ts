import { pivotalLogP, testNamed } from '../../core/detection/whole-text-tests';
import { strongest, WindowScan } from '../../core/detection/windows';
import type { Evidence } from '../../core/evidence';
import { sum } from '../../core/stats/sum';

/** The test behind the editor's verdict, which every run includes. */
export const EDITOR_TEST = 'scan';
/** The strongest test of each scheme that needs no training, which every run includes too. Schemes are compared by it. */
export const OWN_TEST = 'own';
/** The exact test of the whole text, which spends nothing on looking for passages. */
export const SUM_TEST = 'sum';

/** The test's usual name. */
export function requireKnownTest(name: string): string {
  return name === SUM_TEST || name === OWN_TEST ? name : testNamed(name);
}

/** Undefined if the test does not apply to such evidence. */
export function logPUnder(test: string, evidence: Evidence): number | undefined {
  const { scores, distribution } = evidence;
  if (test === SUM_TEST) return scores.length === 0 ? 0 : distribution.logTail(scores.length, sum(scores));
  if (test !== EDITOR_TEST) return pivotalLogP(test, evidence);
  const scan = new WindowScan(evidence);
  return strongest(scan.peaks(scan.all))?.logP ?? 0;
}
