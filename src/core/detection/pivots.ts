import type { Evidence } from '../evidence';

const known = new WeakMap<Evidence, Float64Array>();

/** Each distinct score's own p-value. Several tests of one evidence share the result, so it must not be changed. */
export function pivotsOf(evidence: Evidence): Float64Array {
  const { scores, distribution } = evidence;
  const pivots = known.get(evidence) ?? scores.map((score) => Math.min(1, Math.exp(distribution.logTail(1, score))));
  known.set(evidence, pivots);
  return pivots;
}
