import { type Evidence, type Positions, UNSCORED } from '../evidence';
import type { Span } from './report';

/** A power of two. */
const PROFILE_WINDOW = 32;
const BINS = 160;
const MIN_CHARACTERS_PER_BIN = 12;

/**
 * Evidence along the text, for a chart: in each of up to 160 equal parts, the highest standard score of the
 * PROFILE_WINDOW words around a word. It illustrates and proves nothing, since nothing is corrected. Repeats count only
 * inside the key's `passages`, so that a pasted copy shows and a table does not.
 */
export function evidenceProfile(
  { positions, scores, distribution }: Evidence,
  textLength: number,
  passages: readonly Span[],
): number[] {
  const { identities } = positions;
  const count = Math.min(BINS, Math.floor(textLength / MIN_CHARACTERS_PER_BIN));
  const countsRepeats = new Uint8Array(identities.length);
  for (const { start, end } of passages)
    countsRepeats.fill(1, countBefore(positions, start), countBefore(positions, end));
  const binEnds = Int32Array.from({ length: count }, (_, bin) =>
    countBefore(positions, ((bin + 1) * textLength) / count),
  );
  const bins = peaksOf(binEnds, identities, countsRepeats, scores, distribution.mean);
  // A part with no word in it, such as a long gap, repeats the part before.
  for (let bin = 1; bin < bins.length; bin++) if (bins[bin] === -Infinity) bins[bin] = bins[bin - 1];
  return Array.from(bins, (peak) => Math.max(0, peak) / (distribution.deviation * Math.sqrt(PROFILE_WINDOW)));
}

/** How many positions start before `offset`. It asks for few offsets, since they can be costly. */
function countBefore(positions: Positions, offset: number): number {
  let [low, high] = [0, positions.identities.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((positions.offsetsBetween?.(middle, middle + 1) ?? positions).starts[middle] < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

function peaksOf(
  binEnds: Int32Array,
  identities: Int32Array,
  countsRepeats: Uint8Array,
  scores: Float64Array,
  mean: number,
): Float64Array {
  const bins = new Float64Array(binEnds.length);
  const recent = new Float64Array(PROFILE_WINDOW);
  const half = PROFILE_WINDOW >> 1;
  for (let bin = 0, newest = 0, unseen = 0, excess = 0; bin < bins.length; bin++) {
    let peak = -Infinity;
    for (const end = binEnds[bin] + half; newest < end; newest++) {
      const identity = newest < identities.length ? identities[newest] : UNSCORED;
      let gain = 0;
      if (identity !== UNSCORED) {
        // Arithmetic, since a branch on whether a word is new cannot be predicted.
        const isNew = +(identity === unseen);
        const counts = isNew | countsRepeats[newest];
        unseen += isNew;
        gain = counts * (scores[counts * identity] - mean);
      }
      excess += gain - recent[newest & (PROFILE_WINDOW - 1)];
      recent[newest & (PROFILE_WINDOW - 1)] = gain;
      if (excess > peak && newest >= half) peak = excess;
    }
    bins[bin] = peak;
  }
  return bins;
}

/** Puts `own` in place of `profile` wherever a part overlaps one of `passages`. */
export function overlayProfile(
  profile: number[],
  own: readonly number[],
  passages: readonly Span[],
  textLength: number,
): void {
  const binsPerCharacter = profile.length / textLength;
  for (const { start, end } of passages) {
    const last = Math.min(profile.length, Math.ceil(end * binsPerCharacter));
    for (let bin = Math.floor(start * binsPerCharacter); bin < last; bin++) profile[bin] = own[bin];
  }
}
