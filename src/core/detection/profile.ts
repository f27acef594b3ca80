import { type Evidence, identitiesIn, type Positions, UNSCORED } from '../evidence';
import type { Span } from './report';

const PROFILE_WINDOW = 32;
const BINS = 160;
const MIN_CHARACTERS_PER_BIN = 12;
/** From this many words on, a part holds hundreds of windows, and only every eighth is looked at. */
const LONG_TEXT = { words: 2 ** 16, shift: 3 };

/**
 * Evidence along the text, for a chart: in each of up to 160 equal parts, the highest standard score of the
 * PROFILE_WINDOW words around a word. It illustrates and proves nothing, since nothing is corrected. Repeats count only
 * inside the key's `passages`, so that a pasted copy shows and a table does not.
 */
export function evidenceProfile(evidence: Evidence, textLength: number, passages: readonly Span[]): number[] {
  const { positions, distribution } = evidence;
  const shift = positions.count >= LONG_TEXT.words ? LONG_TEXT.shift : 0;
  const count = Math.min(BINS, Math.floor(textLength / MIN_CHARACTERS_PER_BIN));
  const binEnds = Int32Array.from(
    { length: count },
    (_, bin) => countBefore(positions, ((bin + 1) * textLength) / count) >> shift,
  );
  const bins = peaksOf(gainsOf(evidence, passages, shift), binEnds, PROFILE_WINDOW >> shift);
  // A part with no word in it, such as a long gap, repeats the part before.
  for (let bin = 1; bin < bins.length; bin++) if (bins[bin] === -Infinity) bins[bin] = bins[bin - 1];
  return Array.from(bins, (peak) => Math.max(0, peak) / (distribution.deviation * Math.sqrt(PROFILE_WINDOW)));
}

/** How far the scores exceed chance, in each block of 2^shift positions. Half a window of empty blocks follows. */
function gainsOf(
  { positions, scores, distribution }: Evidence,
  passages: readonly Span[],
  shift: number,
): Float64Array {
  const { count, firsts } = positions;
  const gains = new Float64Array((count + PROFILE_WINDOW) >> shift);
  addFirsts(gains, firsts, scores, distribution.mean, shift);
  for (const { start, end } of passages) {
    const from = countBefore(positions, start);
    identitiesIn(positions, { from, to: countBefore(positions, end) }).forEach((identity, index) => {
      const at = from + index;
      if (identity !== UNSCORED && firsts[identity] !== at) gains[at >> shift] += scores[identity] - distribution.mean;
    });
  }
  return gains;
}

function addFirsts(gains: Float64Array, firsts: Int32Array, scores: Float64Array, mean: number, shift: number): void {
  for (let identity = 0; identity < scores.length; identity++)
    gains[firsts[identity] >> shift] += scores[identity] - mean;
}

/** How many positions start before `offset`. It asks for few offsets, since they can be costly. */
function countBefore(positions: Positions, offset: number): number {
  let [low, high] = [0, positions.count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((positions.offsetsBetween?.(middle, middle + 1) ?? positions).starts[middle] < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

function peaksOf(gains: Float64Array, binEnds: Int32Array, window: number): Float64Array {
  const bins = new Float64Array(binEnds.length);
  const half = window >> 1;
  for (let bin = 0, newest = 0, excess = 0; bin < bins.length; bin++) {
    let peak = -Infinity;
    for (const end = binEnds[bin] + half; newest < end; newest++) {
      excess += gains[newest] - (newest < window ? 0 : gains[newest - window]);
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
