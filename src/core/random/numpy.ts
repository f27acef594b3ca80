// `numpy.random.default_rng(seed)`: SeedSequence feeding PCG64 (O'Neill 2014).

const PCG_MULTIPLIER = 0x2360ed051fc65da44385df649fccf645n;

/** Shuffles in place, as `default_rng(seed).shuffle` does. The seed has 32 bits. */
export function numpyShuffle(items: Uint8Array, seed: number): void {
  const words = pcg64Words(seed);
  for (let last = items.length - 1; last > 0; last--) {
    const mask = -1 >>> Math.clz32(last);
    let other: number;
    do other = words.next().value & mask;
    while (other > last);
    [items[last], items[other]] = [items[other], items[last]];
  }
}

function* pcg64Words(seed: number): Generator<number, never> {
  const words = expandSeed(seed).map(BigInt);
  const wide = (at: number): bigint =>
    (words[at + 1] << 96n) | (words[at] << 64n) | (words[at + 3] << 32n) | words[at + 2];
  const increment = 2n * wide(4) + 1n;
  const step = (state: bigint): bigint => BigInt.asUintN(128, state * PCG_MULTIPLIER + increment);
  for (let state = step(increment + wide(0)); ;) {
    state = step(state);
    const folded = BigInt.asUintN(64, (state >> 64n) ^ state);
    const rotated = ((folded << 64n) | folded) >> (state >> 122n);
    yield Number(BigInt.asUintN(32, rotated));
    yield Number(BigInt.asUintN(32, rotated >> 32n));
  }
}

function expandSeed(seed: number): number[] {
  const hash = runningHash(0x43b0d7e5, 0x931e8875);
  const pool = [seed, 0, 0, 0].map(hash);
  for (const source of pool.keys()) {
    for (const target of pool.keys()) {
      if (source === target) continue;
      pool[target] = fold(Math.imul(0xca01f9dd, pool[target]) - Math.imul(0x4973f715, hash(pool[source])));
    }
  }
  return [...pool, ...pool].map(runningHash(0x8b51f9dd, 0x58f38ded));
}

function runningHash(constant: number, multiplier: number): (word: number) => number {
  return (word) => fold(Math.imul(word ^ constant, (constant = Math.imul(constant, multiplier))));
}

function fold(word: number): number {
  return (word ^ (word >>> 16)) >>> 0;
}
