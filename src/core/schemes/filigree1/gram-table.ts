// The WebAssembly text that the kernels for short and for long texts share. A slot of a table has a position in its low
// bits, and in the rest a tag from the gram's hash, which spares most comparisons.
import { advance, splat } from '../../kernel';

/** Both memories start with the stem hashes, after room to read three before the first. */
export const STEM_HASHES = 16;
/** V8 moves to optimised code only between calls. */
export const CALL_WORDS = 2 ** 13;
const MULTIPLIERS = [0x9e3779b1, 0x85ebca6b, 0xc2b2ae35, 0x27d4eb2f];

export const get = (name: string): string => `(local.get $${name})`;
export const wordAt = (position: string): string => `(i32.shl ${position} (i32.const 2))`;
/** Four stem hashes that end with this position's. `$inGram` masks those that belong to the gram. */
const hashesUpTo = (position: string): string => `(v128.load offset=${STEM_HASHES - 12} ${wordAt(position)})`;

/** Locals, and what sets them from `$context` and `$length`. It must follow a function's other locals. */
export const SET_UP = `(local $slot i32) (local $entry i32) (local $positionMask i32) (local $inGram v128) (local $hashes v128)
  ${MULTIPLIERS.map((_, back) => `(local $factor${back} v128)`).join(' ')}
  (local.set $positionMask (i32.shr_u (i32.const -1) (i32.clz ${get('length')})))
  (local.set $inGram (i32x4.le_u (v128.const i32x4 3 2 1 0) (i32x4.splat ${get('context')})))
  ${MULTIPLIERS.map(
    (multiplier, back) => `(local.set $factor${back}
      (i32x4.splat (i32.mul (i32.const ${multiplier}) (i32.le_u (i32.const ${back}) ${get('context')}))))`,
  ).join('')}`;

/** Sets `$hashes` to those of the four grams from `position` on. */
export function hashFourGrams(position: string): string {
  const [a, b, c, d] = MULTIPLIERS.map(
    (_, back) => `(i32x4.mul (v128.load offset=${STEM_HASHES - 4 * back} ${wordAt(position)}) ${get(`factor${back}`)})`,
  );
  return `(local.set $hashes (i32x4.add (i32x4.add ${a} ${b}) (i32x4.add ${c} ${d})))
    (local.set $hashes (i32x4.mul (v128.xor ${get('hashes')} (i32x4.shr_u ${get('hashes')} (i32.const 15))) ${splat(MULTIPLIERS[0])}))`;
}

export const tagsMatch = (entry: string, tag: string): string =>
  `(i32.le_u (i32.xor ${entry} ${tag}) ${get('positionMask')})`;

/** Looks for the gram at `$position` from `$slot` on, and adds it if it is new. Its identity's place gets its first position. */
export const findFirst = (tag: string): string => `
  (block $found (loop $probe
    (if (i32.eqz (local.tee $entry (i32.load ${get('slot')}))) (then
      (i32.store ${get('slot')} (local.tee $entry (i32.or ${get('position')} ${tag})))
      (br $found)))
    (if ${tagsMatch(get('entry'), tag)} (then (br_if $found (i32.eqz (v128.any_true (v128.and ${get('inGram')}
      (v128.xor ${hashesUpTo(get('position'))} ${hashesUpTo(`(i32.and ${get('entry')} ${get('positionMask')})`)})))))))
    ${advance('slot', 4)}
    (if (i32.eq ${get('slot')} ${get('tableEnd')}) (then (local.set $slot ${get('table')})))
    (br $probe)))
  (i32.store (i32.add ${get('identities')} ${wordAt(get('position'))}) (i32.and ${get('entry')} ${get('positionMask')}))`;

/** Turns first positions into identities, lists the first ones, and returns their number. */
export const NUMBER = `(func (export "number") (param $position i32) (param $end i32) (param $identities i32) (param $firsts i32) (param $count i32) (result i32)
  (local $place i32) (local $first i32)
  (loop $next
    (local.set $place (i32.add ${get('identities')} ${wordAt(get('position'))}))
    (local.set $first (i32.load ${get('place')}))
    (i32.store ${get('place')} (select
      ${get('count')}
      (i32.load (i32.add ${get('identities')} ${wordAt(get('first'))}))
      (i32.eq ${get('first')} ${get('position')})))
    (i32.store (i32.add ${get('firsts')} ${wordAt(get('count'))}) ${get('position')})
    (local.set $count (i32.add ${get('count')} (i32.eq ${get('first')} ${get('position')})))
    ${advance('position', 1)}
    (br_if $next (i32.lt_u ${get('position')} ${get('end')})))
  ${get('count')})`;

export interface Numbering {
  number(from: number, to: number, identities: number, firsts: number, count: number): number;
}

/** Runs `NUMBER` over a text, and returns how many distinct grams it has. */
export function numberAll(
  kernel: Numbering,
  context: number,
  length: number,
  identities: number,
  firsts: number,
): number {
  let count = 0;
  for (let from = context; from < length; from += CALL_WORDS)
    count = kernel.number(from, Math.min(length, from + CALL_WORDS), identities, firsts, count);
  return count;
}
