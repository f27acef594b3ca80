import { UNSCORED } from '../../evidence';

const BATCH = 256;
/** A table up to this size stays in the processor's cache. */
const CACHED_SLOTS = 1 << 16;

/** Finds the distinct grams of a text. A gram is named by the position of its last word. */
export class GramIndex {
  readonly identities: Int32Array;
  readonly firsts: Int32Array;
  /** Open addressing. The low bits of a slot hold a position, the rest a hash tag that spares most comparisons. */
  private readonly slots: Int32Array;
  private readonly mask: number;
  private touched = 0;

  constructor(
    private readonly units: Int32Array,
    private readonly context: number,
  ) {
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * units.length + 2)));
    this.mask = this.slots.length - 1;
    this.identities = new Int32Array(units.length).fill(UNSCORED, 0, context);
    const firsts = new Int32Array(units.length);
    this.firsts = firsts.subarray(0, this.fill(firsts));
  }

  /** `gram` holds `context` + 1 units, oldest first. */
  identityOf(gram: Int32Array): number | undefined {
    const hash = new Int32Array(1);
    hashGrams(gram, this.context, 1, this.context, hash);
    const entry = this.slots[this.slotFor(gram, this.context, hash[0])];
    return entry === 0 ? undefined : this.identities[entry & this.mask];
  }

  private fill(firsts: Int32Array): number {
    const hashes = new Int32Array(Math.min(BATCH, this.units.length));
    let count = 0;
    for (let from = this.context; from < this.units.length; from += BATCH) {
      const size = Math.min(BATCH, this.units.length - from);
      hashGrams(this.units, from, size, this.context, hashes);
      if (this.slots.length > CACHED_SLOTS) this.prefetch(hashes);
      count = this.insert(from, size, hashes, firsts, count);
    }
    return count;
  }

  /** Reads the slots that a batch will need. With no branch between the reads, their cache misses overlap. */
  private prefetch(hashes: Int32Array): void {
    const { slots, mask } = this;
    let touched = 0;
    for (let at = 0; at < hashes.length; at++) touched ^= slots[hashes[at] & mask];
    // Stored, so that the compiler keeps the reads.
    this.touched = touched;
  }

  private insert(from: number, size: number, hashes: Int32Array, firsts: Int32Array, count: number): number {
    const { units, slots, mask, identities } = this;
    for (let at = 0; at < size; at++) {
      const position = from + at;
      const hash = hashes[at];
      const slot = this.slotFor(units, position, hash);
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

  /** The slot that holds this gram, or the empty one where it belongs. */
  private slotFor(source: Int32Array, last: number, hash: number): number {
    const { slots, mask } = this;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const entry = slots[slot];
      if (entry === 0 || (((entry ^ hash) & ~mask) === 0 && this.isAt(entry & mask, source, last))) return slot;
    }
  }

  private isAt(position: number, source: Int32Array, last: number): boolean {
    for (let back = this.context; back >= 0; back--) {
      if (this.units[position - back] !== source[last - back]) return false;
    }
    return true;
  }
}

/** Hashes the `count` grams that end at `from` and after. A unit's part is a rotation, so it can be rolled out again. */
function hashGrams(units: Int32Array, from: number, count: number, context: number, hashes: Int32Array): void {
  const oldestTurn = 7 * context;
  let rolling = 0;
  for (let position = from - context; position < from; position++) {
    rolling = ((rolling << 7) | (rolling >>> 25)) ^ units[position];
  }
  for (let at = 0; at < count; at++) {
    rolling = ((rolling << 7) | (rolling >>> 25)) ^ units[from + at];
    const mixed = Math.imul(rolling, 0x9e3779b1);
    hashes[at] = mixed ^ (mixed >>> 15);
    const oldest = units[from + at - context];
    rolling ^= (oldest << oldestTurn) | (oldest >>> (32 - oldestTurn));
  }
}
