import { sum } from '../stats/sum';
import { BREAK } from './boundaries';
import type { Range } from './range';

/** The ln of the likelihood ratio that a short and a long paragraph or sentence must reach. */
export interface Bar {
  readonly short: number;
  readonly long: number;
}

/** A few words can show little either way, so they go with their neighbours unless they speak against it. */
const LENGTHS = { short: 30, long: 40 };
/** Each is judged in turn, since a paragraph of several lines or sentences can fail where none of them does. */
const UNITS = [BREAK.paragraph, BREAK.line, BREAK.sentence];

/** The arrays start at the zone's first position. */
export interface WeighedText {
  readonly zone: Range;
  readonly breaks: Uint8Array;
  readonly logRatios: Float32Array;
}

/** Cuts out of `ranges` each paragraph and sentence whose own evidence is under the bar, however strong its neighbours. */
export function keepSupported(ranges: readonly Range[], bar: Bar, text: WeighedText): Range[] {
  return UNITS.reduce((kept, unit) => kept.flatMap((range) => supportedIn(range, unit, bar, text)), [...ranges]);
}

function supportedIn(range: Range, unit: number, bar: Bar, { zone, breaks, logRatios }: WeighedText): Range[] {
  const kept: { from: number; to: number }[] = [];
  const end = range.to - zone.from;
  for (let from = range.from - zone.from, to = from + 1; to <= end; to++) {
    if (to < end && breaks[to] < unit) continue;
    // A part of a paragraph must reach the bar of the whole, or a long paragraph's lucky end would get by.
    const length = unit >= BREAK.line ? lengthOfUnit(from, to, unit, breaks) : to - from;
    if (sum(logRatios, from, to) >= heightOf(bar, length)) {
      const last = kept.at(-1);
      if (last?.to === zone.from + from) last.to = zone.from + to;
      else kept.push({ from: zone.from + from, to: zone.from + to });
    }
    from = to;
  }
  return kept;
}

function heightOf({ short, long }: Bar, length: number): number {
  const along = (length - LENGTHS.short) / (LENGTHS.long - LENGTHS.short);
  return short + (long - short) * Math.min(1, Math.max(0, along));
}

/** Of the unit around these positions. It looks no further than a long one reaches. */
function lengthOfUnit(from: number, to: number, unit: number, breaks: Uint8Array): number {
  while (to - from < LENGTHS.long && from > 0 && breaks[from] < unit) from--;
  while (to - from < LENGTHS.long && to < breaks.length - 1 && breaks[to] < unit) to++;
  return to - from;
}
