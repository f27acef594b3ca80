import type { Evidence } from '../evidence';
import { hullOver, joinTouching, type Range, type TestedRange, widen } from './range';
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
export function findMarkedRanges(
  evidence: Evidence,
  scan: WindowScan,
  peaks: TestedRange[],
  logAlpha: number,
): TestedRange[] {
  const { mean, deviation } = evidence.distribution;
  const isDense = (window: Range): boolean =>
    scan.sum(window) >= (window.to - window.from) * (mean + MIN_DEVIATIONS_PER_SCORE * deviation);

  // A length whose best window in the whole text falls short cannot do better in a part.
  const lengths = peaks.filter(({ logP }) => logP <= logAlpha).map(({ from, to }) => to - from);
  const markedRanges: TestedRange[] = [];
  const unsearched = [scan.all];
  for (let range = unsearched.pop(); range; range = unsearched.pop()) {
    const window = strongest((range === scan.all ? peaks : scan.peaks(range, lengths)).filter(isDense));
    if (!window || window.logP > logAlpha) continue;
    let from = range.from;
    for (const markedRange of trim(window, range, evidence, scan, logAlpha)) {
      markedRanges.push(markedRange);
      unsearched.push({ from, to: markedRange.from });
      from = markedRange.to;
    }
    unsearched.push({ from, to: range.to });
  }
  return joinTouching(markedRanges);
}

/** A window may be longer or shorter than its passage, or span several. Returns at least one marked range. */
function trim(
  window: TestedRange,
  bounds: Range,
  evidence: Evidence,
  scan: WindowScan,
  logAlpha: number,
): TestedRange[] {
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
