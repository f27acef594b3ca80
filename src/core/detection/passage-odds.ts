import { type Evidence, identitiesIn, UNSCORED } from '../evidence';
import { sum } from '../stats/sum';
import { overlaps, type Range, type TestedRange } from './range';

/** Pieces that hold this share of a stretch's evidence are that stretch, or a copy of it. */
const WHOLE_SHARE = 0.8;
/** A piece with less has only a phrase in common with the stretch. */
const LEAST_SHARE = 0.1;
/** Prose at ordinary temperatures scores about one deviation a word above chance. */
const THIN_DEVIATIONS = 0.4;

/** A marked range of identities, whose p-value pools all the evidence in it. */
export interface Stretch extends TestedRange {
  /** The positions where its grams first appear. */
  readonly original: Range;
  /** Its total score above what unmarked text would have. */
  readonly excess: number;
}

export function stretchOf({ from, to, logP }: TestedRange, { positions, scores, distribution }: Evidence): Stretch {
  const original = { from: positions.firsts[from], to: positions.firsts[to - 1] + 1 };
  return { from, to, logP, original, excess: sum(scores, from, to) - (to - from) * distribution.mean };
}

/** Its `logP` is for the claim that this range by itself contains marked text. */
export interface Claimed extends TestedRange {
  /** Present if `logP` is above alpha: that of the stretch which it was cut from. */
  readonly pooledLogP?: number;
  readonly thin: boolean;
}

interface Piece extends Range {
  /** Its own exact test, corrected for every interval of the text. */
  readonly ownLogP: number;
  readonly thin: boolean;
  /** The best that any stretch lets it claim. */
  logP: number;
  /** The strongest stretch that it helps to make up. */
  pool?: Stretch;
}

/** What a piece holds of one stretch. */
interface Part {
  readonly piece: Piece;
  readonly share: number;
  /** The median of its identities. It rises from piece to piece through a copy, and falls where the next one starts. */
  readonly middle: number;
}

/**
 * Gives each of the sorted `ranges` its p-value. It keeps those that are significant by themselves, and those that make
 * up a stretch or a copy of one. A piece of a split stretch never takes the stretch's p-value for its own.
 */
export function claimsOf(
  ranges: readonly Range[],
  evidence: Evidence,
  stretchHolding: (identity: number) => Stretch | undefined,
  logAlpha: number,
): Claimed[] {
  const { positions, distribution } = evidence;
  const { count } = positions;
  const isThin = (excess: number, length: number): boolean =>
    excess < length * THIN_DEVIATIONS * distribution.deviation;
  const partsByStretch = new Map<Stretch, Part[]>();
  const pieces = ranges.map(({ from, to }): Piece => {
    const distinct = distinctIn({ from, to }, evidence);
    // Each length L gets a share of 1/(L·H_n), which its intervals split.
    const intervals = count * (to - from) * (1 + Math.log(count));
    const total = totalOf(distinct, evidence);
    const ownLogP = distribution.logTail(distinct.length, total) + Math.log(intervals);
    const piece = {
      from,
      to,
      ownLogP,
      logP: 0,
      thin: isThin(total - distinct.length * distribution.mean, distinct.length),
    };
    // The identities are sorted, so those of one stretch stand together.
    for (let first = 0, end = 1; first < distinct.length; end++) {
      const stretch = stretchHolding(distinct[first]);
      if (end < distinct.length && stretchHolding(distinct[end]) === stretch) continue;
      if (stretch) {
        const share =
          (totalOf(distinct.subarray(first, end), evidence) - (end - first) * distribution.mean) / stretch.excess;
        if (!partsByStretch.has(stretch)) partsByStretch.set(stretch, []);
        partsByStretch.get(stretch)?.push({ piece, share, middle: distinct[(first + end) >> 1] });
      }
      first = end;
    }
    return piece;
  });

  for (const [stretch, parts] of partsByStretch) {
    for (const { piece } of parts) piece.logP = Math.min(piece.logP, Math.max(piece.ownLogP, stretch.logP));
    for (const appearance of groupByAppearance(stretch, parts)) {
      for (const { piece, share } of appearance) {
        if (!piece.pool || stretch.logP < piece.pool.logP) piece.pool = stretch;
        if (appearance.length === 1 && share >= WHOLE_SHARE) piece.logP = Math.min(piece.logP, stretch.logP);
      }
    }
  }
  return pieces.flatMap(({ from, to, logP, thin, pool }): Claimed[] => {
    if (logP <= logAlpha) return [{ from, to, logP, thin }];
    if (!pool) return [];
    // A weak piece of a thin stretch may be only its luckiest part.
    return [{ from, to, logP, pooledLogP: pool.logP, thin: thin || isThin(pool.excess, pool.to - pool.from) }];
  });
}

/** The parts that stand where the stretch first appears, and those of each copy. */
function groupByAppearance({ original }: Stretch, parts: readonly Part[]): Part[][] {
  const copies: Part[][] = [];
  let reached = Infinity;
  for (const part of parts) {
    if (overlaps(part.piece, original) || part.share < LEAST_SHARE) continue;
    if (part.middle <= reached) copies.push([]);
    copies[copies.length - 1].push(part);
    reached = part.middle;
  }
  return [
    parts.filter(({ piece }) => overlaps(piece, original)),
    ...copies.filter((copy) => sum(copy.map(({ share }) => share)) >= WHOLE_SHARE),
  ];
}

/** The identities of the scored positions in `range`, sorted, and each once. */
export function distinctIn(range: Range, { positions }: Evidence): Int32Array {
  const sorted = identitiesIn(positions, range).toSorted();
  return sorted.filter((identity, at) => identity !== UNSCORED && identity !== sorted[at - 1]);
}

export function totalOf(identities: Int32Array, { scores }: Evidence): number {
  return identities.reduce((total, identity) => total + scores[identity], 0);
}
