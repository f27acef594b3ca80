// PyTorch's generators written the obvious way, to check the fast ones against.
import { range } from './statistics';

export function slowMersenne(seed) {
  const state = [seed >>> 0];
  for (let i = 1; i < 624; i++) state[i] = (Math.imul(1812433253, state[i - 1] ^ (state[i - 1] >>> 30)) + i) >>> 0;
  let index = 0;
  return () => {
    const i = index++ % 624;
    const joined = (state[i] & 0x80000000) | (state[(i + 1) % 624] & 0x7fffffff);
    let y = (state[i] = state[(i + 397) % 624] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0));
    y ^= y >>> 11;
    y ^= (y << 7) & 0x9d2c5680;
    y ^= (y << 15) & 0xefc60000;
    return (y ^ (y >>> 18)) >>> 0;
  };
}

export function slowCpuRandperm(seed, size) {
  const next = slowMersenne(Number(seed % 2n ** 32n));
  const items = range(size);
  for (let i = 0; i < size - 1; i++) {
    const j = i + (next() % (size - i));
    [items[i], items[j]] = [items[j], items[i]];
  }
  return items;
}

const WORD = 2n ** 32n;

export function slowPhilox(counter, seed) {
  let [c0, c1, c2, c3] = counter.map(BigInt);
  let [k0, k1] = [seed % WORD, seed / WORD];
  for (let round = 0; round < 10; round++) {
    const [a, b] = [c0 * 0xd2511f53n, c2 * 0xcd9e8d57n];
    [c0, c1, c2, c3] = [(b / WORD) ^ c1 ^ k0, b % WORD, (a / WORD) ^ c3 ^ k1, a % WORD];
    [k0, k1] = [(k0 + 0x9e3779b9n) % WORD, (k1 + 0xbb67ae85n) % WORD];
  }
  return [c0, c1, c2, c3];
}

/** `narrow` is PyTorch up to 2.6, which drew 32 bits for each key of a small permutation. */
export function slowCudaRandperm(seed, size, residentThreads, narrow = false) {
  const threads = Math.min(256 * Math.ceil(size / 256), residentThreads);
  const bits = Math.ceil(Math.log2(size - (6 * size * size + 1) / (12 * Math.log(0.9))));
  const word = (thread, index) => slowPhilox([index >> 2, 0, thread, 0], seed)[index & 3];
  const keys = range(size).map((item) => {
    const [thread, turn] = [item % threads, Math.floor(item / threads)];
    const draw = narrow ? word(thread, turn) : word(thread, 2 * turn) * WORD + word(thread, 2 * turn + 1);
    return Number((draw % (bits > 32 ? WORD * WORD - 1n : WORD - 1n)) % 2n ** BigInt(bits));
  });
  const items = range(size).sort((a, b) => keys[a] - keys[b]);
  const wordsUsed = 4 * Math.ceil(size / (threads * (narrow ? 4 : 2)));
  for (let start = 0, end = 0; start < size; start = end) {
    while (end < size && keys[items[end]] === keys[items[start]]) end++;
    for (let i = end - start - 1, drawn = 0; i > 0; i--) {
      const j = Number(word(start, wordsUsed + drawn++) % BigInt(i + 1));
      [items[start + i], items[start + j]] = [items[start + j], items[start + i]];
    }
  }
  return items;
}
