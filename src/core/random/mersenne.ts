// MT19937 (Matsumoto and Nishimura 1998), four outputs at a time.
import { once } from '../once';
import { defineKernel, highWords, type KernelMemory, splat } from '../kernel';

/** The most outputs that one call gives. */
const MAX_OUTPUTS = 2 ** 20;

export const STATE_WORDS = 624;
const STATE_BYTES = 4 * STATE_WORDS;
const REGION_BYTES = 4 * MAX_OUTPUTS + 4096;
// The memory holds the untempered sequence, then 2^32 / (size − step) for each step, then the results.
const RECIPROCALS = REGION_BYTES;
const RESULTS = 2 * REGION_BYTES;

const mix = (shift: string, bits: number, mask: number): string => `
  (local.set $y (v128.xor (local.get $y) (v128.and (i32x4.${shift} (local.get $y) (i32.const ${bits})) ${splat(mask)})))`;
const temper = `
  (local.set $y (v128.load offset=${STATE_BYTES} (i32.add (local.get $at) (local.get $skip))))
  ${mix('shr_u', 11, -1)} ${mix('shl', 7, 0x9d2c5680)} ${mix('shl', 15, 0xefc60000)} ${mix('shr_u', 18, -1)}`;
const repeatUntilEnd = (step: number): string =>
  `(br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const ${step}))) (local.get $end)))`;

// Positions and lengths are in bytes.
const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((3 * REGION_BYTES) / 65536)})
  (func (export "seed") (param $x i32) (local $at i32) (local $end i32)
    (local.set $end (i32.const ${STATE_BYTES}))
    (loop $next
      (i32.store (local.get $at) (local.get $x))
      (local.set $x (i32.add
        (i32.mul (i32.xor (local.get $x) (i32.shr_u (local.get $x) (i32.const 30))) (i32.const 1812433253))
        (i32.add (i32.shr_u (local.get $at) (i32.const 2)) (i32.const 1))))
      ${repeatUntilEnd(4)}))
  (func (export "twist") (param $end i32) (local $at i32) (local $y v128)
    (loop $next
      (local.set $y (v128.bitselect (v128.load (local.get $at)) (v128.load offset=4 (local.get $at)) ${splat(0x80000000)}))
      (v128.store offset=${STATE_BYTES} (local.get $at) (v128.xor
        (v128.xor (v128.load offset=${4 * 397} (local.get $at)) (i32x4.shr_u (local.get $y) (i32.const 1)))
        (v128.and (i32x4.shr_s (i32x4.shl (local.get $y) (i32.const 31)) (i32.const 31)) ${splat(0x9908b0df)})))
      ${repeatUntilEnd(16)}))
  (func (export "temper") (param $skip i32) (param $end i32) (local $at i32) (local $y v128)
    (loop $next
      ${temper}
      (v128.store offset=${RESULTS} (local.get $at) (local.get $y))
      ${repeatUntilEnd(16)}))
  (func (export "partners") (param $skip i32) (param $end i32) (param $size i32)
    (local $at i32) (local $y v128) (local $steps v128) (local $left v128) (local $reciprocals v128)
    (local.set $steps (v128.const i32x4 0 1 2 3))
    (loop $next
      ${temper}
      (local.set $left (i32x4.sub (i32x4.splat (local.get $size)) (local.get $steps)))
      (local.set $reciprocals (v128.load offset=${RECIPROCALS} (local.get $at)))
      ;; Barrett reduction: the quotient is at most one too small.
      (local.set $y (i32x4.sub (local.get $y) (i32x4.mul (local.get $left) ${highWords(
        '(i64x2.extmul_low_i32x4_u (local.get $y) (local.get $reciprocals))',
        '(i64x2.extmul_high_i32x4_u (local.get $y) (local.get $reciprocals))',
      )})))
      (v128.store offset=${RESULTS} (local.get $at)
        (i32x4.add (local.get $steps) (i32x4.min_u (local.get $y) (i32x4.sub (local.get $y) (local.get $left)))))
      (local.set $steps (i32x4.add (local.get $steps) ${splat(4)}))
      ${repeatUntilEnd(16)}))
  (func (export "findBlock") (param $value i32) (param $at i32) (param $end i32) (result i32) (local $y v128)
    (local.set $y (i32x4.splat (local.get $value)))
    (loop $next
      (if (v128.any_true (v128.or
          (i32x4.eq (local.get $y) (v128.load offset=${RESULTS} (local.get $at)))
          (i32x4.eq (local.get $y) (v128.load offset=${RESULTS + 16} (local.get $at)))))
        (then (return (local.get $at))))
      ${repeatUntilEnd(32)})
    (local.get $end)))`;

interface Kernel extends KernelMemory {
  seed(seed: number): void;
  twist(end: number): void;
  temper(skip: number, end: number): void;
  partners(skip: number, end: number, size: number): void;
  findBlock(value: number, at: number, end: number): number;
}

const startKernel = defineKernel<Kernel>(SOURCE);
const kernel = once(() => {
  const calls = startKernel();
  const region = (offset: number): Uint32Array => new Uint32Array(calls.memory.buffer, offset, REGION_BYTES / 4);
  return { calls, reciprocals: region(RECIPROCALS), results: region(RESULTS), size: 0, known: 0 };
});

/** Outputs number `skip` onwards of the generator seeded with `seed`. The next call into this file overwrites them. */
export function mersenneOutputs(seed: number, skip: number, count: number): Uint32Array {
  const { calls, results } = kernel();
  calls.seed(seed);
  calls.twist(4 * (skip + count));
  calls.temper(4 * skip, 4 * count);
  return results.subarray(0, count);
}

/** The first `count` outputs, however many. Each batch overwrites the one before. */
export function* mersenneBatches(seed: number, count: number): Generator<Uint32Array> {
  const { calls, results } = kernel();
  calls.seed(seed);
  for (let left = count; left > 0; left -= MAX_OUTPUTS) {
    const length = Math.min(left, MAX_OUTPUTS);
    calls.twist(4 * length);
    calls.temper(0, 4 * length);
    yield results.subarray(0, length);
    new Uint8Array(calls.memory.buffer).copyWithin(0, 4 * length, 4 * length + STATE_BYTES);
  }
}

/** The next `count` outputs from `state`, which moves past them. The next call into this file overwrites them. */
export function takeOutputs(state: Uint32Array, count: number): Uint32Array {
  if (count > MAX_OUTPUTS) {
    const outputs = new Uint32Array(count);
    for (let at = 0; at < count; at += MAX_OUTPUTS)
      outputs.set(takeOutputs(state, Math.min(MAX_OUTPUTS, count - at)), at);
    return outputs;
  }
  const { calls, results } = kernel();
  const sequence = new Uint32Array(calls.memory.buffer);
  sequence.set(state);
  calls.twist(4 * count);
  calls.temper(0, 4 * count);
  state.set(sequence.subarray(count, count + STATE_WORDS));
  return results.subarray(0, count);
}

/**
 * For each of the first `steps` steps of a forward Fisher-Yates shuffle of `size` items, the place that it swaps
 * with: step + output mod (size − step). The next call into this file overwrites them.
 */
export function swapPartners(seed: number, skip: number, size: number, steps: number): Uint32Array {
  const state = kernel();
  if (state.size !== size) Object.assign(state, { size, known: 0 });
  for (; state.known < steps; state.known++) state.reciprocals[state.known] = (2 ** 32 - 1) / (size - state.known);
  state.calls.seed(seed);
  state.calls.twist(4 * (skip + steps));
  state.calls.partners(4 * skip, 4 * steps, size);
  return state.results.subarray(0, steps);
}

/** Whether one of the steps from `from` up to `to`, in the last result of `swapPartners`, swaps with `place`. */
export function someStepSwapsWith(place: number, from: number, to: number): boolean {
  const { calls, results } = kernel();
  const block = calls.findBlock(place, 4 * from, 4 * to) / 4;
  for (let step = block; step < Math.min(to, block + 8); step++) if (results[step] === place) return true;
  return false;
}
