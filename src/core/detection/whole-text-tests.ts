import { FiligreeError } from '../errors';
import type { Evidence } from '../evidence';
import { scoreNamed } from '../stats/score-names';
import { trGofLogTail, trGofStatistic } from '../stats/tr-gof';
import type { TestName } from './report';

/** The tests that Li et al. compare. Those made for Gumbel-max come first, then the inverse transform's, then Tr-GoF. */
export const PIVOTAL_TESTS: readonly string[] = [
  ...['ars', 'log', 'ind 1/e', 'opt .01', 'opt .005'],
  ...['dif', 'dif-opt .1', 'dif-opt .01', 'dif-opt .001', 'dif-ind'],
  'tr-gof',
];

/**
 * ln of the p-value of the whole evidence under one of Li et al.'s tests. Undefined for discrete scores, whose pivots
 * are far from uniform: a red token's is always 1, which these scores would take as strong evidence against the mark.
 */
export function pivotalLogP(name: string, evidence: Evidence): number | undefined {
  const score = name === 'tr-gof' ? undefined : scoreNamed(name).score;
  if (evidence.distribution.values !== 'continuous') return undefined;
  if (!score) return trGofLogP(evidence);
  const pivots = pivotsOf(evidence);
  const total = pivots.reduce((sum, pivot) => sum + score.of(pivot), 0);
  return score.logTail(pivots.length, total);
}

/** The name that a report gives to a test, however the user spelled it. An unknown one is refused. */
export function testNamed(text: string): TestName {
  return text === 'scan' || text === 'tr-gof' ? text : scoreNamed(text).name;
}

export function refuseDiscrete(test: TestName): never {
  throw new FiligreeError(
    'bad-setting',
    `The ${test} test holds only for continuous scores, which green lists and SynthID lack. Use the scan test.`,
  );
}

/** ln of the p-value of Tr-GoF over the whole text. It holds only for continuous scores. */
export function trGofLogP(evidence: Evidence): number {
  return trGofLogTail(evidence.scores.length, trGofStatistic(pivotsOf(evidence).toSorted()));
}

const known = new WeakMap<Evidence, Float64Array>();

/** Each distinct score's own p-value. Several tests of one evidence share the result, so it must not be changed. */
export function pivotsOf(evidence: Evidence): Float64Array {
  const { scores, distribution } = evidence;
  const pivots = known.get(evidence) ?? scores.map((score) => Math.min(1, Math.exp(distribution.logTail(1, score))));
  known.set(evidence, pivots);
  return pivots;
}
