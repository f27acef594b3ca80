// The fast path of `GramIndex` in grams.ts. It gives the same identities, and keeps no table for looking up others.
import { UNSCORED } from '../../evidence';
import { advance, defineKernel, highWords, ifAvailable, type KernelMemory } from '../../kernel';
import {
  CALL_WORDS,
  findFirst,
  get,
  hashFourGrams,
  NUMBER,
  numberAll,
  type Numbering,
  SET_UP,
  STEM_HASHES,
  wordAt,
} from './gram-table';
import { GramIndex } from './grams';
import { findLongGrams, type FoundGrams } from './long-grams';

const BATCH = 256;
/** Texts of up to this many words share one kernel, since fresh memory costs more than copying the results out. */
const SHORT_WORDS = 2 ** 19;

// After the stem hashes come the identities, the table, and three lists for a batch.
const [TAGS, HOMES, ENTRIES, LISTS_END] = [0, 1, 2, 3].map((list) => 4 * BATCH * list);

const throughBatch = (step: number, body: string): string => `
  (local.set $at ${get('tableEnd')})
  (loop $next ${body} ${advance('at', step)} (br_if $next (i32.lt_u ${get('at')} ${get('batchEnd')})))`;

const SOURCE = `(module
  (memory (export "memory") 1)
  (func (export "findFirsts") (param $context i32) (param $position i32) (param $end i32) (param $length i32)
    (param $identities i32) (param $table i32) (param $slots i32)
    (local $at i32) (local $batchEnd i32) (local $tableEnd i32) (local $hashed i32) ${SET_UP}
    (local.set $tableEnd (i32.add ${get('table')} ${wordAt(get('slots'))}))
    (loop $batch
      (local.set $batchEnd ${wordAt(`(i32.sub ${get('end')} ${get('position')})`)})
      (if (i32.gt_u ${get('batchEnd')} (i32.const ${4 * BATCH})) (then (local.set $batchEnd (i32.const ${4 * BATCH}))))
      ${advance('batchEnd', get('tableEnd'))}
      (local.set $hashed ${get('position')})
      ${throughBatch(
        16,
        `${hashFourGrams(get('hashed'))} ${advance('hashed', 4)}
        ;; The slot comes from the high bits, so the tag takes the low ones.
        (v128.store offset=${TAGS} ${get('at')} (i32x4.shl ${get('hashes')} (i32.popcnt ${get('positionMask')})))
        (v128.store offset=${HOMES} ${get('at')} (i32x4.add (i32x4.splat ${get('table')}) (i32x4.shl ${highWords(
          `(i64x2.extmul_low_i32x4_u ${get('hashes')} (i32x4.splat ${get('slots')}))`,
          `(i64x2.extmul_high_i32x4_u ${get('hashes')} (i32x4.splat ${get('slots')}))`,
        )} (i32.const 2))))`,
      )}
      ;; Reads the slots that the batch will need. With no branch between the reads, their cache misses overlap.
      ${throughBatch(4, `(i32.store offset=${ENTRIES} ${get('at')} (i32.load (i32.load offset=${HOMES} ${get('at')})))`)}
      ${throughBatch(
        4,
        `(local.set $slot (i32.load offset=${HOMES} ${get('at')}))
        ${findFirst(`(i32.load offset=${TAGS} ${get('at')})`)} ${advance('position', 1)}`,
      )}
      (br_if $batch (i32.lt_u ${get('position')} ${get('end')}))))
  ${NUMBER})`;

interface Kernel extends KernelMemory, Numbering {
  findFirsts(
    context: number,
    from: number,
    to: number,
    length: number,
    identities: number,
    table: number,
    slots: number,
  ): void;
}

const shortKernel = ifAvailable(defineKernel<Kernel>(SOURCE));

/** The stem hashes of a long text move into its kernel's memory, and their old array is freed. */
export function findGrams(
  words: { stemHashes: Int32Array },
  context: number,
  shortWords: number = SHORT_WORDS,
): FoundGrams {
  const { stemHashes } = words;
  const { length } = stemHashes;
  const kernel = length > context && shortKernel();
  if (!kernel) return new GramIndex(stemHashes, context);
  if (length > shortWords) return findLongGrams(words, context) ?? new GramIndex(stemHashes, context);
  const slots = 2 * length;
  const identitiesAt = STEM_HASHES + 4 * length;
  const tableAt = identitiesAt + 4 * length;
  const { memory } = kernel;
  const lacking = tableAt + 4 * slots + LISTS_END - memory.buffer.byteLength;
  if (lacking > 0) memory.grow(Math.ceil(lacking / 65536));
  const view = (offset: number, count: number): Int32Array => new Int32Array(memory.buffer, offset, count);

  view(STEM_HASHES, length).set(stemHashes);
  view(tableAt, slots).fill(0);
  for (let from = context; from < length; from += CALL_WORDS)
    kernel.findFirsts(context, from, Math.min(length, from + CALL_WORDS), length, identitiesAt, tableAt, slots);
  const count = numberAll(kernel, context, length, identitiesAt, tableAt);
  return {
    identities: view(identitiesAt, length).fill(UNSCORED, 0, context).slice(),
    firsts: view(tableAt, count).slice(),
  };
}
