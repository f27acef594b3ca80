// CPython's `random.Random`, seeded with an integer.
import { STATE_WORDS, takeOutputs } from './mersenne';
import { highWord, lowWord } from './words64';

/** The Mersenne Twister's state. CPython drops the seed's sign, and mixes its words in as the 2002 reference does. */
export function pythonState(seed: bigint): Uint32Array {
  const size = seed < 0n ? -seed : seed;
  const words = highWord(size) === 0 ? [lowWord(size)] : [lowWord(size), highWord(size)];
  const state = new Uint32Array(STATE_WORDS);
  const spread = (at: number, factor: number): number => Math.imul(state[at - 1] ^ (state[at - 1] >>> 30), factor);
  state[0] = 19650218;
  for (let at = 1; at < STATE_WORDS; at++) state[at] = spread(at, 1812433253) + at;
  for (let round = 0; round < 2 * STATE_WORDS - 1; round++) {
    const [at, word] = [1 + (round % (STATE_WORDS - 1)), round % words.length];
    state[at] =
      round < STATE_WORDS
        ? (state[at] ^ spread(at, 1664525)) + words[word] + word
        : (state[at] ^ spread(at, 1566083941)) - at;
    if (at === STATE_WORDS - 1) state[0] = state[at];
  }
  state[0] = 0x80000000;
  return state;
}

/** Of the next `count` values of `random()`, those at `indices`. The state moves past them all. */
export function pythonUniforms(state: Uint32Array, count: number, indices: readonly number[]): Float64Array {
  const outputs = takeOutputs(state, 2 * count);
  const uniforms = new Float64Array(indices.length);
  for (let at = 0; at < indices.length; at++) {
    uniforms[at] = ((outputs[2 * indices[at]] >>> 5) * 2 ** 26 + (outputs[2 * indices[at] + 1] >>> 6)) / 2 ** 53;
  }
  return uniforms;
}

/** `shuffle` of the numbers below `size`. */
export function pythonShuffle(seed: bigint, size: number): Int32Array {
  const state = pythonState(seed);
  const items = new Int32Array(size).map((_, item) => item);
  for (let last = size - 1; last > 0;) {
    // Each step takes at least one output, so none of these is left over.
    for (const output of takeOutputs(state, last)) {
      const partner = output >>> Math.clz32(last + 1);
      if (partner > last) continue;
      [items[last], items[partner]] = [items[partner], items[last]];
      last--;
    }
  }
  return items;
}
