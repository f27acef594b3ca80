import { UNSCORED } from '../../evidence';

const BATCH = 256;
/** A table up to this size stays in the processor's cache. */
const CACHED_SLOTS = 1 << 16;
const ONE_HASH = new Int32Array(1);

/** Finds the distinct grams of a text. A gram is named by the position of its last word. */
export class GramIndex {
  readonly identities: Int32Array;
  readonly firsts: Int32Array;
  /** Open addressing. The low bits of a slot hold a position, the rest a hash tag that spares most comparisons. */
  private readonly slots: Int32Array;

  constructor(
    private readonly units: Int32Array,
    private readonly context: number,
  ) {
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * units.length + 2)));
    this.identities = new Int32Array(units.length).fill(UNSCORED, 0, context);
    const firsts = new Int32Array(units.length);
    const hashes = new Int32Array(Math.min(BATCH, units.length));
    let count = 0;
    for (let from = context; from < units.length; from += BATCH) {
      const batch = from + BATCH <= units.length ? hashes : hashes.subarray(0, units.length - from);
      hashGrams(units, from, context, batch);
      if (this.slots.length > CACHED_SLOTS) prefetch(this.slots, batch);
      count = insert(this.slots, units, context, from, batch, this.identities, firsts, count);
    }
    this.firsts = firsts.subarray(0, count);
  }

  /** Looks up the gram that ends at `last` in other units. */
  identityOf(source: Int32Array, last = this.context): number | undefined {
    const { slots, units, context } = this;
    hashGrams(source, last, context, ONE_HASH);
    const entry = slots[slotFor(slots, units, context, source, last, ONE_HASH[0])];
    return entry === 0 ? undefined : this.identities[entry & (slots.length - 1)];
  }
}

// The hot loops take typed arrays, for the reason given in plain-words.ts.

const PREFETCHED = new Int32Array(1);

/** Reads the slots that a batch will need. With no branch between the reads, their cache misses overlap. */
function prefetch(slots: Int32Array, hashes: Int32Array): void {
  const mask = slots.length - 1;
  let touched = 0;
  for (let at = 0; at < hashes.length; at++) touched ^= slots[hashes[at] & mask];
  // Stored, so that the compiler keeps the reads.
  PREFETCHED[0] = touched;
}

/** Gives each gram of a batch its identity, and returns the new number of distinct grams. */
function insert(
  slots: Int32Array,
  units: Int32Array,
  context: number,
  from: number,
  hashes: Int32Array,
  identities: Int32Array,
  firsts: Int32Array,
  count: number,
): number {
  const mask = slots.length - 1;
  for (let at = 0; at < hashes.length; at++) {
    const position = from + at;
    const hash = hashes[at];
    const slot = slotFor(slots, units, context, units, position, hash);
    const entry = slots[slot];
    if (entry === 0) {
      // A gram's position is at least 1, so a used slot is never 0.
      slots[slot] = (hash & ~mask) | position;
      firsts[count] = position;
      identities[position] = count++;
    } else {
      identities[position] = identities[entry & mask];
    }
  }
  return count;
}

/** The slot that holds the gram ending at `last` in `source`, or the empty one where it belongs. */
function slotFor(
  slots: Int32Array,
  units: Int32Array,
  context: number,
  source: Int32Array,
  last: number,
  hash: number,
): number {
  const mask = slots.length - 1;
  for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
    const entry = slots[slot];
    if (entry === 0) return slot;
    if ((entry ^ hash) & ~mask) continue;
    let difference = 0;
    for (let back = 0; back <= context; back++) difference |= units[(entry & mask) - back] ^ source[last - back];
    if (difference === 0) return slot;
  }
}

/** Fills `hashes` for the grams that end at `from` and after. A unit's part is a rotation, so it can be rolled out again. */
function hashGrams(units: Int32Array, from: number, context: number, hashes: Int32Array): void {
  const oldestTurn = 7 * context;
  let rolling = 0;
  for (let position = from - context; position < from; position++) {
    rolling = ((rolling << 7) | (rolling >>> 25)) ^ units[position];
  }
  for (let at = 0; at < hashes.length; at++) {
    rolling = ((rolling << 7) | (rolling >>> 25)) ^ units[from + at];
    const mixed = Math.imul(rolling, 0x9e3779b1);
    hashes[at] = mixed ^ (mixed >>> 15);
    const oldest = units[from + at - context];
    rolling ^= (oldest << oldestTurn) | (oldest >>> (32 - oldestTurn));
  }
}
