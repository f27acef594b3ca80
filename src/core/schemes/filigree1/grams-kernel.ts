// The fast path of `GramIndex` in grams.ts. It gives the same identities, and keeps no table for looking up others.
import { UNSCORED } from '../../evidence';
import { advance, defineKernel, highWords, ifAvailable, type KernelMemory, splat } from '../../kernel';
import { release } from '../../typed-arrays';
import { GramIndex, type Grams } from './grams';

const BATCH = 256;
/** Texts of up to this many words share one kernel, since fresh memory costs more than copying the results out. */
const SHARED_WORDS = 2 ** 19;
/** V8 moves to optimised code only between calls. */
const CALL_WORDS = 2 ** 13;
const MULTIPLIERS = [0x9e3779b1, 0x85ebca6b, 0xc2b2ae35, 0x27d4eb2f];

// The memory holds three lists for a batch, and then the stem hashes, the identities and the table. A slot of the table
// has a position in its low bits, and in the rest a tag from the hash, which spares most comparisons.
const [TAGS, HOMES, ENTRIES] = [0, 1, 2].map((list) => 4 * BATCH * list);
const STEM_HASHES = 4 * 3 * BATCH + 16;

const get = (name: string): string => `(local.get $${name})`;
const wordAt = (position: string): string => `(i32.shl ${position} (i32.const 2))`;
/** Four stem hashes that end with this position's. `$inGram` masks those that belong to the gram. */
const hashesUpTo = (position: string): string => `(v128.load offset=${STEM_HASHES - 12} ${wordAt(position)})`;
const tagsMatch = (entry: string): string =>
  `(i32.le_u (i32.xor ${entry} (i32.load offset=${TAGS} ${get('at')})) ${get('positionMask')})`;
const throughBatch = (step: number, body: string): string => `
  (local.set $at (i32.const 0))
  (loop $next ${body} ${advance('at', step)} (br_if $next (i32.lt_u ${get('at')} ${get('batchEnd')})))`;
const hashPart = (back: number): string =>
  `(i32x4.mul (v128.load offset=${STEM_HASHES - 4 * back} (i32.add ${wordAt(get('position'))} ${get('at')})) ${get(`factor${back}`)})`;

const SOURCE = `(module
  (memory (export "memory") 1)
  ;; Puts in each identity's place the position where that gram first appears.
  (func (export "findFirsts") (param $context i32) (param $position i32) (param $end i32) (param $length i32)
    (param $identities i32) (param $table i32) (param $slots i32)
    (local $at i32) (local $batchEnd i32) (local $slot i32) (local $entry i32) (local $positionMask i32)
    (local $tableEnd i32) (local $inGram v128) (local $hashes v128) ${MULTIPLIERS.map((_, back) => `(local $factor${back} v128)`).join(' ')}
    (local.set $positionMask (i32.shr_u (i32.const -1) (i32.clz ${get('length')})))
    (local.set $tableEnd (i32.add ${get('table')} ${wordAt(get('slots'))}))
    (local.set $inGram (i32x4.le_u (v128.const i32x4 3 2 1 0) (i32x4.splat ${get('context')})))
    ${MULTIPLIERS.map(
      (multiplier, back) => `(local.set $factor${back}
        (i32x4.splat (i32.mul (i32.const ${multiplier}) (i32.le_u (i32.const ${back}) ${get('context')}))))`,
    ).join('')}
    (loop $batch
      (local.set $batchEnd ${wordAt(`(i32.sub ${get('end')} ${get('position')})`)})
      (if (i32.gt_u ${get('batchEnd')} (i32.const ${4 * BATCH})) (then (local.set $batchEnd (i32.const ${4 * BATCH}))))
      ${throughBatch(
        16,
        `(local.set $hashes (i32x4.add (i32x4.add ${hashPart(0)} ${hashPart(1)}) (i32x4.add ${hashPart(2)} ${hashPart(3)})))
        (local.set $hashes (i32x4.mul (v128.xor ${get('hashes')} (i32x4.shr_u ${get('hashes')} (i32.const 15))) ${splat(MULTIPLIERS[0])}))
        ;; The slot comes from the high bits, so the tag takes the low ones.
        (v128.store offset=${TAGS} ${get('at')} (v128.andnot (i32x4.shl ${get('hashes')} (i32.const 16)) (i32x4.splat ${get('positionMask')})))
        (v128.store offset=${HOMES} ${get('at')} (i32x4.add (i32x4.splat ${get('table')}) (i32x4.shl ${highWords(
          `(i64x2.extmul_low_i32x4_u ${get('hashes')} (i32x4.splat ${get('slots')}))`,
          `(i64x2.extmul_high_i32x4_u ${get('hashes')} (i32x4.splat ${get('slots')}))`,
        )} (i32.const 2))))`,
      )}
      ;; Reads the slots and the stem hashes that the batch will need. With no branch between the reads, their cache misses overlap.
      ${throughBatch(4, `(i32.store offset=${ENTRIES} ${get('at')} (i32.load (i32.load offset=${HOMES} ${get('at')})))`)}
      (if (i32.gt_u ${get('length')} (i32.const ${SHARED_WORDS})) (then ${throughBatch(
        4,
        `(local.set $entry (i32.load offset=${ENTRIES} ${get('at')}))
        (i32.store offset=${ENTRIES} ${get('at')} (i32.load offset=${STEM_HASHES - 4}
          ${wordAt(`(i32.mul (i32.and ${get('entry')} ${get('positionMask')}) ${tagsMatch(get('entry'))})`)}))`,
      )}))
      ${throughBatch(
        4,
        `(local.set $slot (i32.load offset=${HOMES} ${get('at')}))
        (block $found (loop $probe
          (if (i32.eqz (local.tee $entry (i32.load ${get('slot')}))) (then
            (i32.store ${get('slot')} (local.tee $entry (i32.or ${get('position')} (i32.load offset=${TAGS} ${get('at')}))))
            (br $found)))
          (if ${tagsMatch(get('entry'))} (then (br_if $found (i32.eqz (v128.any_true (v128.and ${get('inGram')}
            (v128.xor ${hashesUpTo(get('position'))} ${hashesUpTo(`(i32.and ${get('entry')} ${get('positionMask')})`)})))))))
          ${advance('slot', 4)}
          (if (i32.eq ${get('slot')} ${get('tableEnd')}) (then (local.set $slot ${get('table')})))
          (br $probe)))
        (i32.store (i32.add ${get('identities')} ${wordAt(get('position'))}) (i32.and ${get('entry')} ${get('positionMask')}))
        ${advance('position', 1)}`,
      )}
      (br_if $batch (i32.lt_u ${get('position')} ${get('end')}))))
  ;; Turns those positions into identities, lists the first ones, and returns their number.
  (func (export "number") (param $position i32) (param $end i32) (param $identities i32) (param $firsts i32) (param $count i32) (result i32)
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
    ${get('count')}))`;

interface Kernel extends KernelMemory {
  findFirsts(
    context: number,
    from: number,
    to: number,
    length: number,
    identities: number,
    table: number,
    slots: number,
  ): void;
  number(from: number, to: number, identities: number, firsts: number, count: number): number;
}

const startKernel = defineKernel<Kernel>(SOURCE);
const sharedKernel = ifAvailable(startKernel);

/** A long text's results stay in a kernel of its own. Its memory cannot be freed, so all of it is put to use. */
export interface FoundGrams extends Grams {
  /** Room for one score for each identity, where the table was. */
  readonly room?: Float64Array;
}

/** The stem hashes of a long text move into that memory too, and their old array is freed. */
export function findGrams(
  words: { stemHashes: Int32Array },
  context: number,
  sharedWords: number = SHARED_WORDS,
): FoundGrams {
  const { stemHashes } = words;
  const { length } = stemHashes;
  const isShared = length <= sharedWords;
  const kernel = length > context ? (isShared ? sharedKernel : ifAvailable(startKernel))() : undefined;
  if (!kernel) return new GramIndex(stemHashes, context);
  // An emptier table is quicker, but for a long text memory matters more.
  const slots = Math.ceil((isShared ? 2 : 1.25) * length);
  const [identitiesAt, tableAt] = [1, 2].map((lists) => STEM_HASHES + 4 * lists * length);
  const { memory } = kernel;
  // Pages that are never written take no memory.
  const lacking = tableAt + (isShared ? 4 * slots : 12 * length) + 16 - memory.buffer.byteLength;
  if (lacking > 0) memory.grow(Math.ceil(lacking / 65536));
  const view = (offset: number, count: number): Int32Array => new Int32Array(memory.buffer, offset, count);

  view(STEM_HASHES, length).set(stemHashes);
  // Those that an earlier kernel holds start further into their buffer, and stay.
  if (!isShared && stemHashes.byteOffset === 0) {
    words.stemHashes = view(STEM_HASHES, length);
    release(stemHashes);
  }
  view(tableAt, slots).fill(0);
  for (let from = context; from < length; from += CALL_WORDS)
    kernel.findFirsts(context, from, Math.min(length, from + CALL_WORDS), length, identitiesAt, tableAt, slots);
  let count = 0;
  for (let from = context; from < length; from += CALL_WORDS)
    count = kernel.number(from, Math.min(length, from + CALL_WORDS), identitiesAt, tableAt, count);
  const firsts = view(tableAt, count);
  const identities = view(identitiesAt, length).fill(UNSCORED, 0, context);
  return isShared
    ? { identities: identities.slice(), firsts: firsts.slice() }
    : {
        identities,
        firsts,
        room: new Float64Array(memory.buffer, 8 * Math.ceil((tableAt + 4 * count) / 8), count),
      };
}
