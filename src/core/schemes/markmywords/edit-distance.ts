// Levenshtein distances between a text and a key's rows, in float32 as MarkMyWords has them, four shifts at a time.
import { once } from '../../once';
import { compileKernel, type KernelMemory } from '../../random/kernel';

/** MarkMyWords' edit score reads no further. */
export const MAX_EDIT_TOKENS = 1024;

/** So few shifts are done together that their part of the table stays in the processor's cache. */
const BLOCK = 16;
const COLUMN_FLOATS = BLOCK * (MAX_EDIT_TOKENS + 1);
// The memory holds two columns of the table, which take turns, and then one token's costs.
const COSTS = 2 * COLUMN_FLOATS;

// Positions and lengths are in bytes. Each line of a column holds one cell for each shift.
const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((4 * (COSTS + MAX_EDIT_TOKENS + BLOCK)) / 65536)})
  (func (export "nextColumn") (param $from i32) (param $to i32) (param $end i32) (param $gap f32)
    (local $at i32) (local $cost i32) (local $gaps v128)
    (local.set $gaps (f32x4.splat (local.get $gap)))
    (loop $next
      (local.set $cost (i32.add
        (i32.shl (i32.div_u (local.get $at) (i32.const ${4 * BLOCK})) (i32.const 2))
        (i32.rem_u (local.get $at) (i32.const ${4 * BLOCK}))))
      (v128.store offset=${4 * BLOCK} (i32.add (local.get $to) (local.get $at)) (f32x4.pmin
        (f32x4.add (local.get $gaps) (f32x4.pmin
          (v128.load (i32.add (local.get $to) (local.get $at)))
          (v128.load offset=${4 * BLOCK} (i32.add (local.get $from) (local.get $at)))))
        (f32x4.add
          (v128.load (i32.add (local.get $from) (local.get $at)))
          (v128.load offset=${4 * COSTS} (local.get $cost)))))
      (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))))`;

interface Kernel extends KernelMemory {
  nextColumn(from: number, to: number, end: number, gap: number): void;
}

const kernel = once(() => compileKernel<Kernel>(SOURCE));

/**
 * For each i, the least distance between the first i + 1 tokens and as many rows, starting at any of the first
 * `shifts`. `columns` holds each token's cost under each row, and the rows go round.
 */
export function editDistances(columns: readonly Float64Array[], shifts: number, gap: number): Float64Array {
  const calls = kernel();
  const floats = new Float32Array(calls.memory.buffer);
  const { length } = columns;
  const unrolled = new Map([...new Set(columns)].map((column) => [column, unroll(column, shifts + length + BLOCK)]));
  const lowest = new Float64Array(length).fill(Infinity);
  for (let block = 0; block < shifts; block += BLOCK) {
    let [from, to] = [0, COLUMN_FLOATS];
    floats.fill(0, 0, BLOCK);
    for (let line = 1; line <= length; line++) floats.fill(line * gap, line * BLOCK, (line + 1) * BLOCK);
    columns.forEach((column, at) => {
      floats.set((unrolled.get(column) as Float32Array).subarray(block, block + length + BLOCK), COSTS);
      floats.fill((at + 1) * gap, to, to + BLOCK);
      calls.nextColumn(4 * from, 4 * to, 4 * BLOCK * length, gap);
      for (let shift = 0; shift < Math.min(BLOCK, shifts - block); shift++) {
        lowest[at] = Math.min(lowest[at], floats[to + (at + 1) * BLOCK + shift]);
      }
      [from, to] = [to, from];
    });
  }
  return lowest;
}

function unroll(column: Float64Array, length: number): Float32Array {
  const costs = new Float32Array(length);
  for (let at = 0; at < length; at += column.length) costs.set(column.subarray(0, length - at), at);
  return costs;
}
