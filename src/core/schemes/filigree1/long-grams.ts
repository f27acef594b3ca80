// The distinct grams of a long text. They are dealt into groups by their hash, and each group has a table of its own.
// Such a table fits the processor's cache, and threads can take a group each.
import { UNSCORED } from '../../evidence';
import { advance, defineKernel, ifAvailable, SHARED_MEMORY, type SharedMemory, sharedMemoryOf } from '../../kernel';
import { shareOut, type Work } from '../../shared-work';
import { release } from '../../typed-arrays';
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
  tagsMatch,
  wordAt,
} from './gram-table';
import type { Grams } from './grams';

/** Each group is a pass over the text, so more of them would cost more than they save. */
const GROUP_BITS = 3;
const GROUPS = 2 ** GROUP_BITS;
const NO_GROUP = 255;
/** A call looks through this many positions, a multiple of 16, for those of its group. */
const STRETCH = 2 ** 13;
/** An emptier table is quicker, but takes more memory. */
const SLOTS_PER_GRAM = 1.5;

// A group's table is followed by four lists for a stretch.
const [POSITIONS, TAGS, HOMES, ENTRIES, LISTS_END] = [0, 1, 2, 3, 4].map((list) => 4 * (STRETCH + 4) * list);

const listed = (list: number): string => `(i32.load offset=${list} ${get('at')})`;
const throughList = (body: string): string => `
  (local.set $at ${get('tableEnd')})
  (loop $next ${body} ${advance('at', 4)} (br_if $next (i32.lt_u ${get('at')} ${get('listEnd')})))`;
/** One bit for each of the 16 positions from `$position` on that is in `$group`. */
const MEMBERS = `(i8x16.bitmask (i8x16.eq (v128.load (i32.add ${get('groups')} ${get('position')})) (i8x16.splat ${get('group')})))`;
const untilEnd = (step: number, body: string): string =>
  `(loop $more ${body} ${advance('position', step)} (br_if $more (i32.lt_u ${get('position')} ${get('end')})))`;
/** An entry past the last member is overwritten by the next. */
const LIST_MEMBER = `(i32.store offset=${POSITIONS} ${get('listEnd')} (i32.add ${get('position')} (i32.ctz ${get('members')})))
  ${advance('listEnd', wordAt(`(i32.ne ${get('members')} (i32.const 0))`))}
  (local.set $members (i32.and ${get('members')} (i32.sub ${get('members')} (i32.const 1))))`;

const SOURCE = `(module ${SHARED_MEMORY}
  ;; Puts each gram's hash in its identity's place, and its group in a byte of its own.
  (func (export "deal") (param $context i32) (param $position i32) (param $end i32) (param $length i32)
    (param $identities i32) (param $groups i32) ${SET_UP}
    ${untilEnd(
      4,
      `${hashFourGrams(get('position'))}
      (v128.store (i32.add ${get('identities')} ${wordAt(get('position'))}) ${get('hashes')})
      (local.set $hashes (i32x4.shr_u ${get('hashes')} (i32.const ${32 - GROUP_BITS})))
      (i32.store (i32.add ${get('groups')} ${get('position')})
        (i32x4.extract_lane 0 (i8x16.shuffle 0 4 8 12 0 0 0 0 0 0 0 0 0 0 0 0 ${get('hashes')} ${get('hashes')})))`,
    )})
  (func (export "countMembers") (param $group i32) (param $position i32) (param $end i32) (param $groups i32) (result i32) (local $count i32)
    ${untilEnd(16, advance('count', `(i32.popcnt ${MEMBERS})`))} ${get('count')})
  (func (export "findFirsts") (param $context i32) (param $position i32) (param $end i32) (param $length i32)
    (param $identities i32) (param $groups i32) (param $group i32) (param $table i32) (param $slots i32)
    (local $at i32) (local $listEnd i32) (local $tableEnd i32) (local $members i32) (local $hash i32) ${SET_UP}
    (local.set $listEnd (local.tee $tableEnd (i32.add ${get('table')} ${wordAt(get('slots'))})))
    ${untilEnd(
      16,
      `(local.set $members ${MEMBERS}) (loop $some ${LIST_MEMBER.repeat(4)} (br_if $some ${get('members')}))`,
    )}
    (if (i32.eq ${get('listEnd')} ${get('tableEnd')}) (then (return)))
    ${throughList(`(local.set $hash (i32.load (i32.add ${get('identities')} ${wordAt(listed(POSITIONS))})))
      (i32.store offset=${TAGS} ${get('at')} (i32.shl ${get('hash')} (i32.popcnt ${get('positionMask')})))
      (i32.store offset=${HOMES} ${get('at')} (i32.add ${get('table')} ${wordAt(`(i32.wrap_i64 (i64.shr_u (i64.mul
        (i64.extend_i32_u (i32.shl ${get('hash')} (i32.const ${GROUP_BITS}))) (i64.extend_i32_u ${get('slots')})) (i64.const 32)))`)}))`)}
    ;; Reads the slots and the stem hashes that will be needed. With no branch between the reads, their cache misses overlap.
    ${throughList(`(i32.store offset=${ENTRIES} ${get('at')} (i32.load ${listed(HOMES)}))`)}
    ${throughList(`(local.set $entry ${listed(ENTRIES)})
      (local.set $members ${tagsMatch(get('entry'), listed(TAGS))})
      (i32.store offset=${ENTRIES} ${get('at')} (i32.xor
        (i32.load offset=${STEM_HASHES - 4} ${wordAt(`(i32.mul ${listed(POSITIONS)} ${get('members')})`)})
        (i32.load offset=${STEM_HASHES - 4} ${wordAt(`(i32.mul (i32.and ${get('entry')} ${get('positionMask')}) ${get('members')})`)})))`)}
    ${throughList(`(local.set $position ${listed(POSITIONS)}) (local.set $slot ${listed(HOMES)}) ${findFirst(listed(TAGS))}`)})
  ${NUMBER})`;

type Stretch = [context: number, from: number, to: number, length: number, identities: number, groups: number];

interface Kernel extends Numbering {
  deal(...stretch: Stretch): void;
  countMembers(group: number, from: number, to: number, groups: number): number;
  findFirsts(...args: [...Stretch, group: number, table: number, slots: number]): void;
}

const startKernel = defineKernel<Kernel>(SOURCE);

interface Dealt {
  readonly memory: SharedMemory;
  readonly context: number;
  readonly length: number;
  readonly identitiesAt: number;
  readonly groupsAt: number;
  readonly tables: readonly { readonly at: number; readonly slots: number }[];
}

/** A kernel's memory cannot be freed, so all of it is put to use. */
export interface FoundGrams extends Grams {
  /** Room for one score for each identity, where the tables were. It is shared memory, as the stem hashes then are. */
  readonly room?: Float64Array;
}

/** Undefined if WebAssembly cannot have the memory. */
export function findLongGrams(words: { stemHashes: Int32Array }, context: number): FoundGrams | undefined {
  const { stemHashes } = words;
  const { length } = stemHashes;
  // Vectors read and write a little past the end of a list.
  const padded = 16 * Math.ceil(length / 16);
  const [identitiesAt, groupsAt] = [1, 2].map((lists) => STEM_HASHES + 4 * lists * padded);
  // Pages that are never written take no memory.
  const memory = ifAvailable(() => sharedMemoryOf(groupsAt + 12 * padded + GROUPS * (LISTS_END + 16)))();
  if (!memory) return undefined;
  const kernel = startKernel(memory);
  const view = (offset: number, count: number): Int32Array => new Int32Array(memory.buffer, offset, count);

  view(STEM_HASHES, length).set(stemHashes);
  words.stemHashes = view(STEM_HASHES, length);
  // Those that an earlier kernel holds stay where they are.
  if (!(stemHashes.buffer instanceof SharedArrayBuffer)) release(stemHashes);
  for (let from = 0; from < length; from += CALL_WORDS)
    kernel.deal(context, from, Math.min(length, from + CALL_WORDS), length, identitiesAt, groupsAt);
  new Uint8Array(memory.buffer, groupsAt, padded).fill(NO_GROUP, 0, context).fill(NO_GROUP, length);

  let end = groupsAt + padded;
  const tables = Array.from({ length: GROUPS }, (_, group) => {
    const slots = 1 + Math.ceil(SLOTS_PER_GRAM * kernel.countMembers(group, 0, padded, groupsAt));
    const at = end;
    end += 4 * slots + LISTS_END;
    return { at, slots };
  });
  shareOut(FINDING_FIRSTS, { memory, context, length, identitiesAt, groupsAt, tables }, GROUPS);

  const count = numberAll(kernel, context, length, identitiesAt, groupsAt);
  return {
    identities: view(identitiesAt, length).fill(UNSCORED, 0, context),
    firsts: view(groupsAt, count),
    room: new Float64Array(memory.buffer, 8 * Math.ceil((groupsAt + 4 * count) / 8), count),
  };
}

export const FINDING_FIRSTS: Work<Dealt> = {
  name: 'finding firsts',
  doPart({ memory, context, length, identitiesAt, groupsAt, tables }: Dealt, group: number): void {
    const { at, slots } = tables[group];
    // This is all that can fail, and nothing has been written yet.
    const kernel = startKernel(memory);
    // A page that is read before it is written is mapped twice.
    new Int32Array(memory.buffer, at, slots).fill(0);
    for (let from = 0; from < length; from += STRETCH)
      kernel.findFirsts(
        context,
        from,
        Math.min(length, from + STRETCH),
        length,
        identitiesAt,
        groupsAt,
        group,
        at,
        slots,
      );
  },
};
