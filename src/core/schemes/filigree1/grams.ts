import { UNSCORED } from '../../evidence';

/** Finds the distinct grams of a text. A gram is named by the position of its last word. */
export class GramIndex {
  readonly identities: Int32Array;
  readonly firsts: Int32Array;
  /** Open addressing. The low bits of a slot hold a position, the rest a hash tag that spares most comparisons. */
  private readonly slots: Int32Array;
  private readonly mask: number;

  constructor(
    private readonly units: Int32Array,
    private readonly context: number,
  ) {
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.3 * units.length + 2)));
    this.mask = this.slots.length - 1;
    this.identities = new Int32Array(units.length).fill(UNSCORED, 0, context);
    const firsts = new Int32Array(units.length);
    this.firsts = firsts.subarray(0, this.fill(firsts));
  }

  /** `gram` holds `context` + 1 units, oldest first. */
  has(gram: Int32Array): boolean {
    return this.slots[this.slotFor(gram, this.context, hashGram(gram, this.context, this.context))] !== 0;
  }

  private fill(firsts: Int32Array): number {
    const { units, context, slots, mask, identities } = this;
    let count = 0;
    for (let position = context; position < units.length; position++) {
      const hash = hashGram(units, position, context);
      const slot = this.slotFor(units, position, hash);
      if (slots[slot] === 0) {
        // A gram's position is at least 1, so a used slot is never 0.
        slots[slot] = (hash & ~mask) | position;
        firsts[count] = position;
        identities[position] = count++;
      } else {
        identities[position] = identities[slots[slot] & mask];
      }
    }
    return count;
  }

  /** The slot that holds this gram, or the empty one where it belongs. */
  private slotFor(source: Int32Array, last: number, hash: number): number {
    const { units, context, slots, mask } = this;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const entry = slots[slot];
      if (entry === 0) return slot;
      if ((entry ^ hash) & ~mask) continue;
      const position = entry & mask;
      let back = context;
      while (back >= 0 && units[position - back] === source[last - back]) back--;
      if (back < 0) return slot;
    }
  }
}

function hashGram(units: Int32Array, last: number, context: number): number {
  let hash = 0;
  for (let position = last - context; position <= last; position++) {
    hash = Math.imul(hash ^ units[position], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}
