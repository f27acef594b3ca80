// PyTorch's CUDA generator, on the CPU. `randperm` there gives each item a random key and sorts by it.
import { philox, philoxAcrossThreads } from './philox';
import type { TorchGenerator } from './torch-generator';
import { highWord, lowWord } from './words64';

/**
 * An item whose key is this many standard deviations from where the cut is expected is decided without looking at
 * the other keys. That is wrong for fewer than one item in 10^9.
 */
const SURE_DEVIATIONS = 5;
const INDEX_BITS = 20;

/** `residentThreads` is how many threads the GPU runs at once. Items from that index on depend on it. */
export function torchCuda(residentThreads: number): TorchGenerator {
  const launch = (seed: bigint, size: number): Launch => ({
    low: lowWord(seed),
    high: highWord(seed),
    size,
    threads: threadsFor(size, residentThreads),
    keyBits: Math.ceil(Math.log2(size - (6 * size * size + 1) / (12 * Math.log(0.9)))),
  });
  return {
    effective: (seed) => BigInt.asUintN(64, seed),
    randperm: (seed, size) => sortBetween(launch(seed, size), allKeys(launch(seed, size)), 0, Infinity).items,
    amongFirst: (seed, size, count, items) => amongFirst(launch(seed, size), count, items),
    coinFlips: (seed, size) => coinFlips(launch(seed, size)),
  };
}

export function threadsFor(size: number, residentThreads: number): number {
  return Math.min(256 * Math.ceil(size / 256), residentThreads);
}

interface Launch {
  /** The words of the seed. */
  readonly low: number;
  readonly high: number;
  readonly size: number;
  readonly threads: number;
  readonly keyBits: number;
}

function coinFlips({ low, high, size, threads }: Launch): Uint8Array {
  const flips = new Uint8Array(size);
  for (let block = 0, filled = 0; filled < size; block++) {
    for (const plane of philoxAcrossThreads(block, threads, low, high)) {
      for (let thread = 0; thread < threads && filled < size; thread++) flips[filled++] = plane[thread] & 1;
    }
  }
  return flips;
}

function amongFirst(launch: Launch, count: number, items: ArrayLike<number>): Float64Array {
  const { size, keyBits } = launch;
  const share = count / size;
  // The constant covers cuts near either end, where the spread is far from normal.
  const margin = (SURE_DEVIATIONS * Math.sqrt(count * (1 - share)) + 20) / size;
  const [lowest, highest] = [(share - margin) * 2 ** keyBits, (share + margin) * 2 ** keyBits];
  const keys = items.length > size / 16 ? allKeys(launch) : undefined;
  const result = new Float64Array(items.length);
  let near: ReadonlySet<number> | undefined;
  for (let at = 0; at < items.length; at++) {
    const item = items[at];
    const key = item < size ? (keys?.[item] ?? keyOf(launch, item)) : Infinity;
    if (key < lowest) result[at] = 1;
    else if (key < highest) {
      near ??= firstBetween(launch, keys ?? allKeys(launch), lowest, highest, count);
      result[at] = Number(near.has(item));
    }
  }
  return result;
}

function firstBetween(launch: Launch, keys: Float64Array, lowest: number, highest: number, count: number): Set<number> {
  const { before, items } = sortBetween(launch, keys, lowest, highest);
  return new Set(items.subarray(0, Math.max(0, count - before)));
}

/** Small permutations draw 32-bit keys, as a remainder of the same 64 bits. */
function toKey(high: number, low: number, keyBits: number): number {
  if (keyBits > 32) return (high & ((1 << (keyBits - 32)) - 1)) * 2 ** 32 + low;
  return ((high + low) % (2 ** 32 - 1)) % 2 ** keyBits;
}

const counter = new Uint32Array(4);

function wordsOf({ low, high }: Launch, block: number, thread: number): Uint32Array {
  counter[0] = block;
  counter[2] = thread;
  counter[1] = counter[3] = 0;
  return philox(counter, low, high);
}

function keyOf(launch: Launch, item: number): number {
  const turn = Math.floor(item / launch.threads);
  const words = wordsOf(launch, turn >> 1, item % launch.threads);
  return toKey(words[2 * (turn & 1)], words[2 * (turn & 1) + 1], launch.keyBits);
}

let scratch = new Float64Array();

/** The next call overwrites the result. */
function allKeys({ low, high, size, threads, keyBits }: Launch): Float64Array {
  if (scratch.length !== size) scratch = new Float64Array(size);
  for (let block = 0, start = 0; start < size; block++, start += 2 * threads) {
    const planes = philoxAcrossThreads(block, Math.min(threads, size - start), low, high);
    fillKeys(scratch.subarray(start, start + threads), planes[0], planes[1], keyBits);
    fillKeys(scratch.subarray(start + threads, start + 2 * threads), planes[2], planes[3], keyBits);
  }
  return scratch;
}

function fillKeys(keys: Float64Array, highs: Uint32Array, lows: Uint32Array, keyBits: number): void {
  for (let at = 0; at < keys.length; at++) keys[at] = toKey(highs[at], lows[at], keyBits);
}

/** A part of the permutation, and how many items come before it. */
interface Sorted {
  readonly before: number;
  readonly items: Int32Array;
}

/** The items whose keys are at least `lowest` and under `highest`, in their final order. */
function sortBetween(launch: Launch, keys: Float64Array, lowest: number, highest: number): Sorted {
  const chosen: number[] = [];
  let before = 0;
  for (let item = 0; item < keys.length; item++) {
    const isLow = +(keys[item] < lowest);
    // Arithmetic, since a branch on either comparison cannot be predicted.
    before += isLow;
    if (+(keys[item] < highest) > isLow) chosen.push(item);
  }
  // With the index under the key, one native sort is a stable one.
  const packed = new BigUint64Array(chosen.length);
  const words = new Uint32Array(packed.buffer);
  chosen.forEach((item, at) => {
    words[2 * at] = (keys[item] << INDEX_BITS) | item;
    words[2 * at + 1] = keys[item] / 2 ** (32 - INDEX_BITS);
  });
  packed.sort();
  const items = new Int32Array(chosen.length).map((_, at) => words[2 * at] & (2 ** INDEX_BITS - 1));
  for (let from = 0, to = 1; from < items.length; from = to++) {
    while (to < items.length && keys[items[to]] === keys[items[from]]) to++;
    if (to - from > 1) shuffleTie(launch, items.subarray(from, to), before + from);
  }
  return { before, items };
}

function shuffleTie(launch: Launch, tied: Int32Array, thread: number): void {
  const firstFreeBlock = Math.ceil(launch.size / (2 * launch.threads));
  for (let last = tied.length - 1, drawn = 0; last > 0; last--, drawn++) {
    const other = wordsOf(launch, firstFreeBlock + (drawn >> 2), thread)[drawn & 3] % (last + 1);
    [tied[last], tied[other]] = [tied[other], tied[last]];
  }
}
