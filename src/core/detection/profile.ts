import { type Evidence, UNSCORED } from '../evidence';

/** A power of two. */
const PROFILE_WINDOW = 32;
const BINS = 160;

/**
 * Evidence along the text, for a chart: in each of up to 160 equal parts, the highest standard score of the
 * PROFILE_WINDOW words around a word. It illustrates and proves nothing: repeats count, and nothing is corrected.
 */
export function evidenceProfile({ positions, scores, distribution }: Evidence, textLength: number): number[] {
  const { identities, starts } = positions;
  const { mean } = distribution;
  const bins = new Float64Array(Math.min(BINS, identities.length >> 1)).fill(-Infinity);
  const binsPerCharacter = bins.length / textLength;
  const recent = new Float64Array(PROFILE_WINDOW);
  const half = PROFILE_WINDOW >> 1;
  let excess = 0;
  for (let newest = 0; newest < identities.length + half; newest++) {
    const identity = newest < identities.length ? identities[newest] : UNSCORED;
    const slot = newest & (recent.length - 1);
    excess -= recent[slot];
    excess += recent[slot] = identity === UNSCORED ? 0 : scores[identity] - mean;
    if (newest < half) continue;
    const bin = (starts[newest - half] * binsPerCharacter) | 0;
    if (excess > bins[bin]) bins[bin] = excess;
  }
  // A part with no word in it, such as a long gap, repeats the part before.
  for (let bin = 1; bin < bins.length; bin++) if (bins[bin] === -Infinity) bins[bin] = bins[bin - 1];
  return Array.from(bins, (peak) => Math.max(0, peak) / (distribution.deviation * Math.sqrt(PROFILE_WINDOW)));
}
