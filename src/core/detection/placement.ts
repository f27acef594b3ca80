import { type Evidence, UNSCORED } from '../evidence';
import { sum } from '../stats/sum';
import { edgeOddsBefore, offsetsAround, startsParagraph } from './boundaries';
import { hullOver, joinTouching, overlaps, type Range, type TestedRange, widen } from './range';
import { plausibleMarkedMean, segment } from './segmentation';

const MARGIN = 80;
/** A copy shows as at least this many repeats of marked grams, with no gap longer than MAX_GAP. */
const MIN_REPEATS = 6;
const MAX_GAP = 12;
/** A repeat that does not count speaks a little against its place, so that a table or a log cannot ride along. */
const REPEAT_LOG_RATIO = -0.4;
/** Marked prose repeats a phrase of its own now and then, so the first few repeats in a row speak a little for it. */
const OWN_PHRASE = { length: 3, logRatio: 0.2 };
/** A marked gram counts again once this much evidence has passed since it last did, as it has in a pasted copy. */
const COPY_LOG_RATIO = 8;
/** The first word of a paragraph may not carry a passage into it by its luck alone. */
const FIRST_WORD_LOG_RATIO = 1;
/** A core is at least this much likelier marked than not, even if an edge were as likely anywhere as between lines. */
const CORE = { odds: 20, edgeOdds: 1 / 200 };
/** A piece that holds this share of a marked range's evidence is that marked range, or a copy of it. */
const WHOLE_SHARE = 0.8;

export interface Placed extends TestedRange {
  /** The parts that are surely marked. */
  readonly cores: readonly Range[];
}

/**
 * Finds where in the text the marked ranges are, copies included, with edges drawn to likely boundaries.
 * Takes ranges of identities and returns ranges of positions.
 */
export function placeMarkedRanges(
  text: string,
  evidence: Evidence,
  markedRanges: readonly TestedRange[],
  logAlpha: number,
): Placed[] {
  if (markedRanges.length === 0) return [];
  const placer = new Placer(text, evidence, markedRanges, logAlpha);
  return placer.zones().flatMap((zone) => placer.place(zone));
}

/** Prose at ordinary temperatures scores about one deviation a word above chance. */
const THIN_DEVIATIONS = 0.4;

export function isThin(range: Range, evidence: Evidence): boolean {
  const identities = distinctIn(range, evidence);
  const { mean, deviation } = evidence.distribution;
  return totalOf(identities, evidence) < identities.length * (mean + THIN_DEVIATIONS * deviation);
}

function distinctIn({ from, to }: Range, { positions }: Evidence): Int32Array {
  const sorted = positions.identities.slice(from, to).sort();
  return sorted.filter((identity, at) => identity !== UNSCORED && identity !== sorted[at - 1]);
}

function totalOf(identities: Int32Array, { scores }: Evidence): number {
  return identities.reduce((total, identity) => total + scores[identity], 0);
}

interface MarkedRange extends TestedRange {
  /** The positions where its grams first appear. */
  readonly original: Range;
  /** Its total score above what unmarked text would have. */
  readonly excess: number;
}

interface Piece extends TestedRange {
  /** The share of each marked range's excess that it holds. */
  readonly shares: ReadonlyMap<MarkedRange, number>;
}

class Placer {
  private readonly all: Range;
  private readonly markedRanges: readonly MarkedRange[];
  /** For each identity, 1 + the index of its marked range, or 0. */
  private readonly owners: Int32Array;

  constructor(
    private readonly text: string,
    private readonly evidence: Evidence,
    markedRanges: readonly TestedRange[],
    private readonly logAlpha: number,
  ) {
    const { positions, scores, distribution } = evidence;
    this.all = { from: 0, to: positions.identities.length };
    this.owners = new Int32Array(scores.length);
    this.markedRanges = markedRanges.map(({ from, to, logP }, index) => {
      this.owners.fill(index + 1, from, to);
      const original = { from: positions.firsts[from], to: positions.firsts[to - 1] + 1 };
      return { from, to, logP, original, excess: sum(scores, from, to) - (to - from) * distribution.mean };
    });
  }

  /** The neighbourhoods of marked grams. The rest of the text needs no closer look. */
  zones(): Range[] {
    const { from, original } = this.markedRanges[0];
    const { to } = this.markedRanges[this.markedRanges.length - 1];
    const runs = markedRuns(this.evidence.positions.identities, this.owners, from, to, original.from);
    const zones = [...this.markedRanges.map((markedRange) => markedRange.original), ...runs];
    return joinTouching(zones.map((zone) => ({ ...widen(zone, MARGIN, this.all), logP: 0 })));
  }

  place(zone: Range): Placed[] {
    const logRatios = this.weigh(zone);
    const offsets = offsetsAround(zone, this.evidence.positions);
    const odds = Float64Array.from({ length: zone.to - zone.from + 1 }, (_, at) =>
      edgeOddsBefore(zone.from + at, offsets, this.text),
    );
    const edgeOdds = (position: number): number => odds[position - zone.from];
    const logRatio = (position: number): number =>
      Math.min(logRatios[position - zone.from], startsParagraph(edgeOdds(position)) ? FIRST_WORD_LOG_RATIO : Infinity);
    const pieces = segment(zone, { logRatio, edgeOdds }).map((piece) => this.judge(piece));
    const placed: TestedRange[] = [];
    const shown = new Map<MarkedRange, number>();
    for (const piece of pieces.filter(({ logP }) => logP <= this.logAlpha)) {
      placed.push(piece);
      for (const [markedRange, share] of piece.shares) {
        if (overlaps(piece, markedRange.original)) shown.set(markedRange, (shown.get(markedRange) ?? 0) + share);
      }
    }
    // A marked range that fell into pieces too weak to stand alone is shown in one piece.
    for (const markedRange of this.markedRanges) {
      if (!overlaps(markedRange.original, zone) || (shown.get(markedRange) ?? 0) >= WHOLE_SHARE) continue;
      const hull = hullOver(markedRange.original, pieces);
      if (!this.bridgesRepeats(hull, pieces)) placed.push({ ...hull, logP: markedRange.logP });
    }
    const cores = segment(zone, { logRatio, edgeOdds: () => CORE.edgeOdds }, CORE.odds);
    return joinTouching(placed).map((passage) => ({
      ...passage,
      cores: cores.filter((core) => overlaps(core, passage)).map((core) => widen(core, 0, passage)),
    }));
  }

  /** How strongly each position of the zone speaks for being marked. A gram counts once for each place that it is in. */
  private weigh(zone: Range): Float32Array {
    const { positions, scores, distribution } = this.evidence;
    const marked = distinctIn(zone, this.evidence).filter((identity) => this.owners[identity] > 0);
    const markedMean = plausibleMarkedMean(totalOf(marked, this.evidence) / marked.length, distribution);
    const logRatios = new Float32Array(zone.to - zone.from);
    const passedWhenCounted = new Map<number, number>();
    let [passed, run, isInCopy] = [0, 0, false];
    for (let position = zone.from; position < zone.to; position++) {
      const identity = positions.identities[position];
      if (identity === UNSCORED) continue;
      const logRatio = distribution.logLikelihoodRatio(scores[identity], markedMean);
      const isMarked = this.owners[identity] > 0;
      const counts = isMarked
        ? passed - (passedWhenCounted.get(identity) ?? -Infinity) >= COPY_LOG_RATIO
        : positions.firsts[identity] === position;
      run = counts ? 0 : run + 1;
      if (counts) isInCopy = positions.firsts[identity] !== position;
      const isPhrase = run <= OWN_PHRASE.length;
      // An unmarked phrase that happens to score high must not add up by being repeated.
      const asUnmarked = Math.min(logRatio, isPhrase && isInCopy ? 0 : REPEAT_LOG_RATIO);
      const asRepeat = isMarked ? (isPhrase ? OWN_PHRASE.logRatio : REPEAT_LOG_RATIO) : asUnmarked;
      logRatios[position - zone.from] = counts ? logRatio : asRepeat;
      if (counts && isMarked) passedWhenCounted.set(identity, (passed += logRatio));
    }
    return logRatios;
  }

  /** Whether what `hull` adds to the pieces is mostly repeats, as a table between two weak paragraphs is. */
  private bridgesRepeats(hull: Range, pieces: readonly Range[]): boolean {
    const { identities, firsts } = this.evidence.positions;
    const isInPiece = new Uint8Array(hull.to - hull.from);
    for (const piece of pieces)
      if (overlaps(piece, hull)) isInPiece.fill(1, piece.from - hull.from, piece.to - hull.from);
    let balance = 0;
    for (let position = hull.from; position < hull.to; position++) {
      if (isInPiece[position - hull.from] || identities[position] === UNSCORED) continue;
      balance += firsts[identities[position]] === position ? -1 : 1;
    }
    return balance > 0;
  }

  private judge(piece: Range): Piece {
    const { scores, distribution } = this.evidence;
    const distinct = distinctIn(piece, this.evidence);
    const shares = new Map<MarkedRange, number>();
    for (const identity of distinct) {
      if (this.owners[identity] === 0) continue;
      const markedRange = this.markedRanges[this.owners[identity] - 1];
      shares.set(
        markedRange,
        (shares.get(markedRange) ?? 0) + (scores[identity] - distribution.mean) / markedRange.excess,
      );
    }
    // Its own exact test, corrected for every interval of the text: each length L gets a share of 1/(L·H_n).
    const intervals = this.all.to * (piece.to - piece.from) * (1 + Math.log(this.all.to));
    const own = distribution.logTail(distinct.length, totalOf(distinct, this.evidence)) + Math.log(intervals);
    let logP = 0;
    for (const [markedRange, share] of shares) {
      logP = Math.min(logP, share >= WHOLE_SHARE ? markedRange.logP : Math.max(own, markedRange.logP));
    }
    return { ...piece, logP, shares };
  }
}

/** Runs of positions from `start` on whose identities have an owner. All such identities lie in [lowest, highest). */
function markedRuns(
  identities: Int32Array,
  owners: Int32Array,
  lowest: number,
  highest: number,
  start: number,
): Range[] {
  const runs: Range[] = [];
  let [from, to, count] = [start, start, 0];
  for (let position = start; position < identities.length; position++) {
    // One unsigned comparison, since the two signed ones are hard to predict.
    if ((identities[position] - lowest) >>> 0 >= highest - lowest || owners[identities[position]] === 0) continue;
    if (position - to > MAX_GAP) {
      if (count >= MIN_REPEATS) runs.push({ from, to });
      from = position;
      count = 0;
    }
    to = position + 1;
    count++;
  }
  return count >= MIN_REPEATS ? [...runs, { from, to }] : runs;
}
