// An edit moves the later windows to other scores. But no window can beat the highest that starts anywhere near it.
import type { Rearrangement } from '../evidence';
import type { Range } from './range';

const BLOCK_BITS = 9;
/** Longer windows are so few that testing all is as quick. */
const LONGEST = 512;
const LEAST_STARTS = 8 << BLOCK_BITS;
/** Far more than two ways of adding up one window can differ by. */
const ROUNDING = 1e-3;

const known = new WeakMap<Float64Array, Map<number, Float64Array>>();

/**
 * Calls `search`, in order, on each part of `starts` where a window of this length could have a sum above `highest`.
 * `search` returns the highest sum so far.
 */
export function searchPromising(
  rearranged: Rearrangement | undefined,
  length: number,
  starts: Range,
  highest: number,
  search: (from: number, to: number) => number,
): void {
  if (!rearranged || length > LONGEST || starts.to - starts.from < LEAST_STARTS)
    return void search(starts.from, starts.to);
  const { original, runs } = rearranged;
  const ceilings = ceilingsOf(original, length);
  let placed = 0;
  for (const run of runs) {
    const shift = placed - run.from;
    placed += run.to - run.from;
    const [from, to] = [Math.max(run.from, starts.from - shift), Math.min(run.to, starts.to - shift)];
    // From here on, a window reaches into the next run, or holds a new score.
    const crossing = Math.max(from, Math.min(to, Math.min(run.to, original.length) - length + 1));
    for (let start = from; start < crossing;) {
      const block = start >> BLOCK_BITS;
      const end = Math.min(crossing, (block + 1) << BLOCK_BITS);
      if (ceilings[block] + ROUNDING > highest) highest = search(start + shift, end + shift);
      start = end;
    }
    if (crossing < to) highest = search(crossing + shift, to + shift);
  }
}

/** For each block, the highest sum of a window that starts in it. */
function ceilingsOf(scores: Float64Array, length: number): Float64Array {
  const byLength = known.get(scores) ?? new Map<number, Float64Array>();
  const ceilings = byLength.get(length) ?? slide(scores, length);
  known.set(scores, byLength.set(length, ceilings));
  return ceilings;
}

function slide(scores: Float64Array, length: number): Float64Array {
  const ceilings = new Float64Array((scores.length >> BLOCK_BITS) + 1).fill(-Infinity);
  for (let start = 1 - length, sum = 0; start + length <= scores.length; start++) {
    sum += scores[start + length - 1] - (start > 0 ? scores[start - 1] : 0);
    if (start >= 0 && sum > ceilings[start >> BLOCK_BITS]) ceilings[start >> BLOCK_BITS] = sum;
  }
  return ceilings;
}
