import { appearancesOf, type Evidence, identitiesIn, UNSCORED } from '../evidence';
import { sum } from '../stats/sum';
import { BREAK, breaksIn } from './boundaries';
import { type Bar, keepSupported } from './own-evidence';
import { type Claimed, claimsOf, distinctIn, type Stretch, stretchOf, totalOf } from './passage-odds';
import { joinTouching, overlaps, partsWithin, type Range, type TestedRange, widen } from './range';
import { plausibleMarkedMean, segment } from './segmentation';

/** Prior odds of a passage's edge at each kind of break. People paste and write whole paragraphs and sentences. */
const EDGE_ODDS: Readonly<Record<number, number>> = {
  [BREAK.word]: 1 / 1200,
  [BREAK.wrap]: 1 / 200,
  [BREAK.sentence]: 1 / 250,
  [BREAK.line]: 1 / 25,
  [BREAK.paragraph]: 1 / 25,
  [BREAK.block]: 1 / 4,
  [BREAK.text]: 1 / 3,
};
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
/** About 1 in 100 unmarked paragraphs of 40 words or more clears this. */
const LIT: Bar = { short: -2.4, long: 2.2 };
/** A core is this much likelier marked than not, even with an edge far likelier between two words than it really is. */
const CORE = { odds: 13, leastEdgeOdds: 1 / 150, bar: { short: 1, long: 5.5 } };

export interface Placed extends Claimed {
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

class Placer {
  private readonly all: Range;
  private readonly stretches: readonly Stretch[];
  /** For each identity, 1 + the index of its stretch, or 0. */
  private readonly owners: Int32Array;

  constructor(
    private readonly text: string,
    private readonly evidence: Evidence,
    markedRanges: readonly TestedRange[],
    private readonly logAlpha: number,
  ) {
    this.all = { from: 0, to: evidence.positions.count };
    this.stretches = markedRanges.map((markedRange) => stretchOf(markedRange, evidence));
    this.owners = new Int32Array(evidence.scores.length);
    markedRanges.forEach(({ from, to }, index) => this.owners.fill(index + 1, from, to));
  }

  /** The neighbourhoods of marked grams. The rest of the text needs no closer look. */
  zones(): Range[] {
    const runs = denseRuns(appearancesOf(this.evidence.positions, this.stretches));
    const zones = [...this.stretches.map((stretch) => stretch.original), ...runs];
    return joinTouching(zones.map((zone) => ({ ...widen(zone, MARGIN, this.all), logP: 0 })));
  }

  place(zone: Range): Placed[] {
    const logRatios = this.weigh(zone);
    const breaks = breaksIn(zone, this.evidence.positions, this.text);
    const breakBefore = (position: number): number => breaks[position - zone.from];
    const edgeOdds = (position: number): number => EDGE_ODDS[breakBefore(position)];
    const logRatio = (position: number): number =>
      Math.min(logRatios[position - zone.from], breakBefore(position) >= BREAK.line ? FIRST_WORD_LOG_RATIO : Infinity);
    const supported = (ranges: readonly Range[], bar: Bar): Range[] =>
      keepSupported(ranges, bar, { zone, breaks, logRatios });

    const runs = segment(zone, { logRatio, edgeOdds });
    // A stretch may be so thin that no run stands out in it. Some of its paragraphs may still do so.
    const originals = this.stretches.map(({ original }) => original).filter((original) => overlaps(original, zone));
    const runsWithin = partsWithin(originals, runs);
    const candidates = [...runs, ...originals.filter((_, index) => runsWithin[index].length === 0)];
    const pieces = supported(joinTouching(candidates.map((range) => ({ ...range, logP: 0 }))), LIT)
      // What is left between two cuts has no neighbour to go with, however short it is.
      .filter(({ from, to }) => sum(logRatios, from - zone.from, to - zone.from) >= LIT.long);
    const passages = claimsOf(pieces, this.evidence, (identity) => this.stretchHolding(identity), this.logAlpha);

    const coreEdgeOdds = (position: number): number => Math.max(CORE.leastEdgeOdds, edgeOdds(position));
    const likely = segment(zone, { logRatio, edgeOdds: coreEdgeOdds }, CORE.odds);
    const cores = partsWithin(passages, partsWithin(supported(passages, CORE.bar), likely).flat());
    return passages.map((passage, index) => ({ ...passage, cores: cores[index] }));
  }

  private stretchHolding(identity: number): Stretch | undefined {
    return this.owners[identity] > 0 ? this.stretches[this.owners[identity] - 1] : undefined;
  }

  /** How strongly each position of the zone speaks for being marked. A gram counts once for each place that it is in. */
  private weigh(zone: Range): Float32Array {
    const { positions, scores, distribution } = this.evidence;
    const marked = distinctIn(zone, this.evidence).filter((identity) => this.owners[identity] > 0);
    const markedMean = plausibleMarkedMean(totalOf(marked, this.evidence) / marked.length, distribution);
    const logRatios = new Float32Array(zone.to - zone.from);
    const identities = identitiesIn(positions, zone);
    const passedWhenCounted = new Map<number, number>();
    let [passed, run, isInCopy] = [0, 0, false];
    for (let position = zone.from; position < zone.to; position++) {
      const identity = identities[position - zone.from];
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
}

/** The runs among these sorted positions that could be a copy. */
function denseRuns(positions: Int32Array): Range[] {
  const runs: Range[] = [];
  for (let first = 0, end = 1; first < positions.length; end++) {
    if (end < positions.length && positions[end] - positions[end - 1] <= MAX_GAP + 1) continue;
    if (end - first >= MIN_REPEATS) runs.push({ from: positions[first], to: positions[end - 1] + 1 });
    first = end;
  }
  return runs;
}
