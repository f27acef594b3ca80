import { mersenneBatches, mersenneOutputs, someStepSwapsWith, swapPartners } from './mersenne';
import type { TorchGenerator } from './torch-generator';
import { lowWord } from './words64';

/** Past this many items, carrying out the shuffle is quicker than following each item through it. */
const MAX_FOLLOWED = 128;

export const torchCpu: TorchGenerator = {
  effective: (seed) => BigInt.asUintN(32, seed),
  randperm: (seed, size) => shuffledHead(seed, 0, size, size),
  amongFirst(seed, size, count, items) {
    const result = new Float64Array(items.length);
    if (items.length > MAX_FOLLOWED) {
      const isFirst = new Uint8Array(size);
      const head = shuffledHead(seed, 0, size, count);
      for (let at = 0; at < count; at++) isFirst[head[at]] = 1;
      for (let at = 0; at < items.length; at++) result[at] = items[at] < size ? isFirst[items[at]] : 0;
    } else {
      const partners = swapPartners(lowWord(seed), 0, size, count);
      for (let at = 0; at < items.length; at++) result[at] = Number(isPicked(items[at], partners));
    }
    return result;
  },
  coinFlips(seed, size) {
    const flips = new Uint8Array(size);
    let filled = 0;
    for (const outputs of mersenneBatches(lowWord(seed), size)) {
      for (let at = 0; at < outputs.length; at++) flips[filled++] = outputs[at] & 1;
    }
    return flips;
  },
};

/** Step i fixes place i for good. An item moves only when a step picks it, or when its own place is filled. */
function isPicked(item: number, partners: Uint32Array): boolean {
  for (let place = item, from = 0; ; from = place + 1, place = partners[place]) {
    if (someStepSwapsWith(place, from, Math.min(place + 1, partners.length))) return true;
    if (place >= partners.length) return false;
  }
}

/** The first `count` of `randperm(size)`, after `skip` outputs went to something else. */
export function shuffledHead(seed: bigint, skip: number, size: number, count: number): Int32Array {
  const partners = swapPartners(lowWord(seed), skip, size, count);
  const items = new Int32Array(size);
  for (let item = 0; item < size; item++) items[item] = item;
  for (let step = 0; step < count; step++) {
    const picked = items[partners[step]];
    items[partners[step]] = items[step];
    items[step] = picked;
  }
  return items.subarray(0, count);
}

/** The entries of `rand(n)` in float32 at the given indices. They do not depend on n. */
export function uniformsAt(seed: bigint, indices: ArrayLike<number>): Float64Array {
  let [lowest, highest] = [Infinity, 0];
  for (let at = 0; at < indices.length; at++) {
    lowest = Math.min(lowest, indices[at]);
    highest = Math.max(highest, indices[at]);
  }
  const outputs = mersenneOutputs(lowWord(seed), lowest, highest - lowest + 1);
  const uniforms = new Float64Array(indices.length);
  for (let at = 0; at < indices.length; at++) uniforms[at] = (outputs[indices[at] - lowest] & 0xffffff) / 2 ** 24;
  return uniforms;
}
