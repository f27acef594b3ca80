import type { Evidence, NullDistribution, Rearrangement } from '../evidence';
import { searchPromising } from './ceilings';
import type { Range, TestedRange } from './range';

/** The whole text's share of the false-alarm budget, by the number of scores. The windows have the rest. */
const [SHORT_TEXT, LONG_TEXT] = [
  { count: 256, share: 0.9 },
  { count: 1024, share: 0.4 },
];

/** Changes with the windows or their shares, so that a stored p-value is not taken for a current one. */
export const SCAN_REVISION = 2;

const SHORTEST = 8;
const STEPS_PER_WINDOW = 12;

/** Windows of one length, which start at each multiple of `stride`, and one more that ends with the text. */
export interface Scale {
  readonly length: number;
  readonly stride: number;
  /** ln of the share of the false-alarm budget that each of its windows gets. */
  readonly logShare: number;
}

/** By the number of scores, for short texts, which come in thousands. */
const knownScales: Record<number, readonly Scale[] | undefined> = {};

/**
 * Tests a family of windows over the distinct scores. The family depends only on how many scores there are, each
 * window's test is exact and the shares sum to at most 1, so by the union bound a corrected p-value holds for
 * the document as a whole.
 */
export class WindowScan {
  readonly all: Range;
  private readonly distribution: NullDistribution;
  private readonly totals: RunningTotals;
  private readonly scales: readonly Scale[];

  constructor({ scores, distribution, rearranged }: Evidence) {
    this.all = { from: 0, to: scores.length };
    this.distribution = distribution;
    this.totals = new RunningTotals(scores, rearranged);
    this.scales =
      scores.length < MANY_SCORES
        ? (knownScales[scores.length] ??= scalesFor(scores.length))
        : scalesFor(scores.length);
  }

  sum({ from, to }: Range): number {
    return this.totals.before(to) - this.totals.before(from);
  }

  /** For each length that fits, the window inside `range` with the highest sum. Only `lengths` are tried, if given. */
  peaks(range: Range, lengths?: readonly number[]): TestedRange[] {
    const peaks: TestedRange[] = [];
    for (const scale of this.scales) {
      if (lengths?.includes(scale.length) === false) continue;
      const from = this.totals.peakStart(scale, range);
      if (from < 0) continue;
      const to = from + scale.length;
      peaks.push({ from, to, logP: this.distribution.logTail(scale.length, this.sum({ from, to })) - scale.logShare });
    }
    return peaks;
  }
}

export function strongest(ranges: readonly TestedRange[]): TestedRange | undefined {
  return ranges.reduce<TestedRange | undefined>(
    (best, next) => (best && best.logP <= next.logP ? best : next),
    undefined,
  );
}

export function scalesFor(count: number): Scale[] {
  if (count === 0) return [];
  const lengths: number[] = [];
  for (let length = SHORTEST; length < count; length *= Math.SQRT2) lengths.push(Math.round(length));
  const totalWeight = lengths.reduce((total, length) => total + priorWeight(length), 0);
  const wholeText = lengths.length > 0 ? wholeTextShare(count) : 1;
  const scales = lengths.map((length) => {
    const stride = Math.max(2, Math.round(length / STEPS_PER_WINDOW));
    const windows = Math.ceil((count - length) / stride) + 1;
    return { length, stride, logShare: Math.log(((1 - wholeText) * priorWeight(length)) / totalWeight / windows) };
  });
  return [...scales, { length: count, stride: 1, logShare: Math.log(wholeText) }];
}

/** A short text is mostly marked throughout or not at all, and its windows find little that the whole does not. */
function wholeTextShare(count: number): number {
  const along = Math.log(count / SHORT_TEXT.count) / Math.log(LONG_TEXT.count / SHORT_TEXT.count);
  return SHORT_TEXT.share + (LONG_TEXT.share - SHORT_TEXT.share) * Math.min(1, Math.max(0, along));
}

/** Favours passages of about a paragraph, without starving any length. */
function priorWeight(length: number): number {
  return 1 / (1 + (Math.log2(length / 72) / 1.25) ** 2);
}

/** From this many scores on, nearly all windows can be ruled out without their exact sums. */
const MANY_SCORES = 4096;
const SPARSE_SHIFT = 3;

/** The total of the scores before each index. For many scores only every eighth total is kept. */
class RunningTotals {
  private readonly shift: number;
  private readonly kept: Float64Array;

  constructor(
    private readonly scores: Float64Array,
    private readonly rearranged: Rearrangement | undefined,
  ) {
    const sparse = scores.length >= MANY_SCORES ? totalsOfEights(scores) : undefined;
    this.shift = sparse ? SPARSE_SHIFT : 0;
    this.kept = sparse ?? everyTotal(scores);
  }

  before(index: number): number {
    return totalBefore(index, this.scores, this.kept, this.shift);
  }

  /** The start of the highest window that lies in the range, or −1 if none fits. */
  peakStart({ length, stride }: Scale, { from, to }: Range): number {
    const { scores, kept, shift } = this;
    const last = to - length;
    const endsWithText = to === scores.length && last >= from;
    let peak = endsWithText ? last : -1;
    let highest = endsWithText ? this.before(to) - this.before(last) : -Infinity;
    searchPromising(this.rearranged, length, { from, to: last + 1 }, highest, (start, end) => {
      const first = (Math.ceil(start / stride) * stride) | 0;
      const found = highestAbove(highest, first, (end - 1) | 0, length | 0, stride | 0, scores, kept, shift);
      if (found >= 0) highest = this.before((peak = found) + length) - this.before(found);
      return highest;
    });
    return peak;
  }
}

/** The start of the first window whose sum is the highest, if that is above `highest`, and otherwise −1. */
function highestAbove(
  highest: number,
  first: number,
  last: number,
  length: number,
  stride: number,
  scores: Float64Array,
  kept: Float64Array,
  shift: number,
): number {
  // Windows are ruled out in groups. A longer window's highest sum stands further out, so a looser bound will do.
  const step = shift === 0 ? stride : Math.max(1, Math.round(Math.max(stride, 1.5 * Math.sqrt(length))) >> shift);
  // The kept totals on either side of a group bound the sum of each of its windows.
  const ahead = shift === 0 ? length : step + 1 + ((length - 2) >> shift);
  const lastGroup = last >> shift;
  const lastBounded = Math.min(lastGroup, kept.length - 1 - ahead);
  let peak = -1;
  for (let group = first >> shift; group <= lastGroup; group += step) {
    while (group <= lastBounded && kept[group + ahead] - kept[group] <= highest) group += step;
    const from = Math.max(first, (Math.ceil((group << shift) / stride) * stride) | 0);
    for (let start = from, end = Math.min(last + 1, (group + step) << shift); start < end; start += stride) {
      const sum = totalBefore(start + length, scores, kept, shift) - totalBefore(start, scores, kept, shift);
      if (sum <= highest) continue;
      highest = sum;
      peak = start;
    }
  }
  return peak;
}

/** It adds in the order of a plain running total, so it rounds alike. */
function totalBefore(index: number, scores: Float64Array, kept: Float64Array, shift: number): number {
  let total = kept[index >> shift];
  for (let at = (index >> shift) << shift; at < index; at++) total += scores[at];
  return total;
}

function everyTotal(scores: Float64Array): Float64Array {
  const totals = new Float64Array(scores.length + 1);
  for (let index = 0, total = 0; index < scores.length; index++) totals[index + 1] = total += scores[index];
  return totals;
}

/** Undefined if a score is negative, since a longer window is then no bound on a shorter one. */
function totalsOfEights(scores: Float64Array): Float64Array | undefined {
  const totals = new Float64Array((scores.length >> SPARSE_SHIFT) + 2);
  let total = 0;
  for (let from = 0; from < scores.length; from += 8) {
    for (let index = from, end = Math.min(from + 8, scores.length); index < end; index++) {
      const score = scores[index];
      if (score < 0) return undefined;
      total += score;
    }
    totals[(from >> SPARSE_SHIFT) + 1] = total;
  }
  return totals;
}
