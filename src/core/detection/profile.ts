import { type Evidence, UNSCORED } from '../evidence';
import { countBelow } from '../typed-arrays';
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
  const { identities, starts } = positions;
  const bins = new Float64Array(Math.min(BINS, Math.floor(textLength / MIN_CHARACTERS_PER_BIN))).fill(-Infinity);
  const countsRepeats = new Uint8Array(identities.length);
  for (const { start, end } of passages) countsRepeats.fill(1, countBelow(starts, start), countBelow(starts, end));
  fillPeaks(bins, bins.length / textLength, identities, starts, countsRepeats, scores, distribution.mean);
  // A part with no word in it, such as a long gap, repeats the part before.
  for (let bin = 1; bin < bins.length; bin++) if (bins[bin] === -Infinity) bins[bin] = bins[bin - 1];
  return Array.from(bins, (peak) => Math.max(0, peak) / (distribution.deviation * Math.sqrt(PROFILE_WINDOW)));
}

function fillPeaks(
  bins: Float64Array,
  binsPerCharacter: number,
  identities: Int32Array,
  starts: Int32Array,
  countsRepeats: Uint8Array,
  scores: Float64Array,
  mean: number,
): void {
  const recent = new Float64Array(PROFILE_WINDOW);
  const half = PROFILE_WINDOW >> 1;
  let excess = 0;
  for (let newest = 0, unseen = 0; newest < identities.length + half; newest++) {
    const identity = newest < identities.length ? identities[newest] : UNSCORED;
    const slot = newest & (PROFILE_WINDOW - 1);
    // Arithmetic, since a branch on whether a word is new cannot be predicted.
    const isNew = +(identity === unseen);
    unseen += isNew;
    excess -= recent[slot];
    excess += recent[slot] = identity === UNSCORED ? 0 : (isNew | countsRepeats[newest]) * (scores[identity] - mean);
    if (newest < half) continue;
    const bin = (starts[newest - half] * binsPerCharacter) | 0;
    if (excess > bins[bin]) bins[bin] = excess;
  }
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
