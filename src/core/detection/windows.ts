import type { Evidence, NullDistribution } from '../evidence';
import type { Finding, Range } from './range';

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

/**
 * Tests a family of windows over the distinct scores. The family depends only on how many scores there are, each
 * window's test is exact and the shares sum to at most 1, so by the union bound a corrected p-value holds for
 * the document as a whole.
 */
export class WindowScan {
  readonly all: Range;
  private readonly distribution: NullDistribution;
  private readonly totals: Float64Array;
  private readonly scales: readonly Scale[];

  constructor({ scores, distribution }: Evidence) {
    this.all = { from: 0, to: scores.length };
    this.distribution = distribution;
    this.totals = runningTotals(scores);
    this.scales = scalesFor(scores.length);
  }

  sum({ from, to }: Range): number {
    return this.totals[to] - this.totals[from];
  }

  /** For each length that fits, the window inside `range` with the highest sum. */
  peaks(range: Range): Finding[] {
    return this.scales.flatMap((scale) => {
      const from = peakStart(this.totals, scale.length, scale.stride, range.from, range.to);
      if (from < 0) return [];
      const to = from + scale.length;
      return [{ from, to, logP: this.distribution.logTail(scale.length, this.sum({ from, to })) - scale.logShare }];
    });
  }
}

/** The start of the highest window that lies between `from` and `to`, or −1 if none fits. */
function peakStart(totals: Float64Array, length: number, stride: number, from: number, to: number): number {
  const last = to - length;
  let peak = -1;
  let highest = -Infinity;
  if (to === totals.length - 1 && last >= from) {
    peak = last;
    highest = totals[to] - totals[last];
  }
  for (let start = Math.ceil(from / stride) * stride; start <= last; start += stride) {
    const sum = totals[start + length] - totals[start];
    if (sum > highest) {
      highest = sum;
      peak = start;
    }
  }
  return peak;
}

export function strongest(findings: readonly Finding[]): Finding | undefined {
  return findings.reduce<Finding | undefined>(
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

function runningTotals(scores: Float64Array): Float64Array {
  const totals = new Float64Array(scores.length + 1);
  for (let index = 0, total = 0; index < scores.length; index++) totals[index + 1] = total += scores[index];
  return totals;
}
