import type { Evidence } from '../evidence';
import { type Finding, hullOver, joinTouching, type Range, widen } from './range';
import { plausibleMarkedMean, segment } from './segmentation';
import { strongest, type WindowScan } from './windows';

/** A thinner window still counts for the verdict, but most of it is unmarked text, which must not light up. */
const MIN_DEVIATIONS_PER_SCORE = 0.2;
const EDGE_ODDS = 1 / 400;
const MARGIN = 80;

/**
 * Decides which runs of distinct scores are marked. It sees no text, so formatting cannot change its p-values.
 * Takes the strongest window, trims it, then searches what is left on each side.
 */
export function findStretches(evidence: Evidence, scan: WindowScan, peaks: Finding[], logAlpha: number): Finding[] {
  const { mean, deviation } = evidence.distribution;
  const isDense = (window: Range): boolean =>
    scan.sum(window) >= (window.to - window.from) * (mean + MIN_DEVIATIONS_PER_SCORE * deviation);

  const stretches: Finding[] = [];
  const unsearched = [scan.all];
  for (let range = unsearched.pop(); range; range = unsearched.pop()) {
    const window = strongest((range === scan.all ? peaks : scan.peaks(range)).filter(isDense));
    if (!window || window.logP > logAlpha) continue;
    let from = range.from;
    for (const stretch of trim(window, range, evidence, scan, logAlpha)) {
      stretches.push(stretch);
      unsearched.push({ from, to: stretch.from });
      from = stretch.to;
    }
    unsearched.push({ from, to: range.to });
  }
  return joinTouching(stretches);
}

/** A window may be longer or shorter than its passage, or span several. Returns at least one stretch. */
function trim(window: Finding, bounds: Range, evidence: Evidence, scan: WindowScan, logAlpha: number): Finding[] {
  const { scores, distribution } = evidence;
  const length = window.to - window.from;
  const markedMean = plausibleMarkedMean(scan.sum(window) / length, distribution);
  const pieces = segment(widen(window, MARGIN + (length >> 1), bounds), {
    logRatio: (identity) => distribution.logLikelihoodRatio(scores[identity], markedMean),
    edgeOdds: (identity) => (identity === 0 || identity === scores.length ? 1 : EDGE_ODDS),
  });
  // A piece must stand on its own evidence, not on its neighbour's.
  const standing = pieces.flatMap((piece, index) => {
    const room = { from: pieces[index - 1]?.to ?? bounds.from, to: pieces[index + 1]?.from ?? bounds.to };
    const own = strongest(scan.peaks(widen(piece, (piece.to - piece.from) >> 2, room)));
    return own && own.logP <= logAlpha ? [{ ...piece, logP: own.logP }] : [];
  });
  return standing.length > 0 ? standing : [{ ...hullOver(window, pieces), logP: window.logP }];
}
