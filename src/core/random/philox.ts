// Philox4x32-10 (Salmon et al. 2011, "Parallel Random Numbers: As Easy as 1, 2, 3").
import { once } from '../once';
import { defineKernel, highWords, type KernelMemory, lowWords, splat } from '../kernel';

const MULTIPLIERS = [0xd2511f53, 0xcd9e8d57];
const KEY_STEPS = [0x9e3779b9, 0xbb67ae85];
const ROUNDS = 10;

/** Replaces the four words of `counter` with their encryption. */
export function philox(counter: Uint32Array, keyLow: number, keyHigh: number): Uint32Array {
  for (let round = 0; round < ROUNDS; round++) {
    const first = counter[0];
    const third = counter[2];
    counter[0] = productHigh(third, MULTIPLIERS[1]) ^ counter[1] ^ (keyLow + Math.imul(round, KEY_STEPS[0]));
    counter[1] = Math.imul(third, MULTIPLIERS[1]);
    counter[2] = productHigh(first, MULTIPLIERS[0]) ^ counter[3] ^ (keyHigh + Math.imul(round, KEY_STEPS[1]));
    counter[3] = Math.imul(first, MULTIPLIERS[0]);
  }
  return counter;
}

/** A double loses the low bits of the product, but with the exact low word taken off it rounds to the high one. */
function productHigh(a: number, b: number): number {
  return ((a * b - (Math.imul(a, b) >>> 0)) / 2 ** 32 + 0.5) | 0;
}

const MAX_THREADS = 2 ** 20;
const PLANE_BYTES = 4 * MAX_THREADS + 64;

const multiply = (word: string, multiplier: number, into: string): string => `
  (local.set $${into}0 (i64x2.extmul_low_i32x4_u (local.get $${word}) ${splat(multiplier)}))
  (local.set $${into}1 (i64x2.extmul_high_i32x4_u (local.get $${word}) ${splat(multiplier)}))`;
const absorb = (product: string, kept: string, key: number, round: number): string => `(v128.xor
  (v128.xor (local.get $${kept}) (v128.load (i32.const ${4 * PLANE_BYTES + 32 * round + 16 * key})))
  ${highWords(`(local.get $${product}0)`, `(local.get $${product}1)`)})`;
const oneRound = (round: number): string => `
  ${multiply('c0', MULTIPLIERS[0], 'a')} ${multiply('c2', MULTIPLIERS[1], 'b')}
  (local.set $c0 ${absorb('b', 'c1', 0, round)})
  (local.set $c1 ${lowWords('(local.get $b0)', '(local.get $b1)')})
  (local.set $c2 ${absorb('a', 'c3', 1, round)})
  (local.set $c3 ${lowWords('(local.get $a0)', '(local.get $a1)')})`;

// The memory holds one plane for each word of the result, then each round's two keys as vectors.
const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((4 * PLANE_BYTES) / 65536) + 1})
  (func (export "fill") (param $block i32) (param $end i32) (local $at i32) (local $threads v128)
    ${['c0', 'c1', 'c2', 'c3', 'a0', 'a1', 'b0', 'b1'].map((name) => `(local $${name} v128)`).join(' ')}
    (local.set $threads (v128.const i32x4 0 1 2 3))
    (loop $next
      (local.set $c0 (i32x4.splat (local.get $block)))
      (local.set $c1 ${splat(0)})
      (local.set $c2 (local.get $threads))
      (local.set $c3 ${splat(0)})
      ${Array.from({ length: ROUNDS }, (_, round) => oneRound(round)).join('')}
      ${[0, 1, 2, 3].map((word) => `(v128.store offset=${word * PLANE_BYTES} (local.get $at) (local.get $c${word}))`).join('')}
      (local.set $threads (i32x4.add (local.get $threads) ${splat(4)}))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))))`;

const startKernel = defineKernel<KernelMemory & { fill(block: number, end: number): void }>(SOURCE);
const kernel = once(() => {
  const calls = startKernel();
  const plane = (index: number, length: number): Uint32Array =>
    new Uint32Array(calls.memory.buffer, index * PLANE_BYTES, length);
  return { calls, planes: [0, 1, 2, 3].map((word) => plane(word, MAX_THREADS)), keys: plane(4, 8 * ROUNDS) };
});

/** Encrypts (block, 0, thread, 0) for each thread. The result, [word][thread], lasts until the next call. */
export function philoxAcrossThreads(block: number, threads: number, keyLow: number, keyHigh: number): Uint32Array[] {
  const { calls, planes, keys } = kernel();
  for (let round = 0; round < ROUNDS; round++) {
    keys.fill(keyLow + round * KEY_STEPS[0], 8 * round, 8 * round + 4);
    keys.fill(keyHigh + round * KEY_STEPS[1], 8 * round + 4, 8 * round + 8);
  }
  calls.fill(block, 4 * threads);
  return planes;
}
