// Levenshtein distances between a text and a key's rows, in float32 as MarkMyWords has them, four shifts at a time.
import { advance, defineKernel, type KernelMemory } from '../../kernel';
import { once } from '../../once';

/** MarkMyWords' edit score reads no further. */
export const MAX_EDIT_TOKENS = 1024;

/** So few shifts are done together that their part of the table stays in the processor's cache. */
const BLOCK = 16;
const COLUMN_FLOATS = BLOCK * (MAX_EDIT_TOKENS + 1);
// The memory holds two columns of the table, which take turns, and then one token's costs.
const COSTS = 2 * COLUMN_FLOATS;

const forEachVector = (code: (offset: number) => string): string =>
  Array.from({ length: BLOCK / 4 }, (_, vector) => code(16 * vector)).join('');

// Positions and lengths are in bytes. Each line of a column holds one cell for each shift.
const SOURCE = `(module
  (memory (export "memory") ${Math.ceil((4 * (COSTS + MAX_EDIT_TOKENS + BLOCK)) / 65536)})
  (func (export "nextColumn") (param $from i32) (param $to i32) (param $end i32) (param $gap f32)
    (local $line i32) (local $gaps v128) ${forEachVector((at) => `(local $cell${at} v128)`)}
    (local.set $gaps (f32x4.splat (local.get $gap)))
    ${forEachVector((at) => `(local.set $cell${at} (v128.load offset=${at} (local.get $to)))`)}
    (loop $next
      ${forEachVector(
        (at) => `(v128.store offset=${4 * BLOCK + at} (local.get $to) (local.tee $cell${at} (f32x4.pmin
          (f32x4.add (local.get $gaps)
            (f32x4.pmin (local.get $cell${at}) (v128.load offset=${4 * BLOCK + at} (local.get $from))))
          (f32x4.add (v128.load offset=${at} (local.get $from)) (v128.load offset=${4 * COSTS + at} (local.get $line))))))`,
      )}
      ${advance('from', 4 * BLOCK)} ${advance('to', 4 * BLOCK)} ${advance('line', 4)}
      (br_if $next (i32.lt_u (local.get $line) (local.get $end))))))`;

interface Kernel extends KernelMemory {
  nextColumn(from: number, to: number, end: number, gap: number): void;
}

const kernel = once(defineKernel<Kernel>(SOURCE));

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
      calls.nextColumn(4 * from, 4 * to, 4 * length, gap);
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
