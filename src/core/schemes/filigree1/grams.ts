import { UNSCORED } from '../../evidence';

/** The distinct grams of a text. A gram is named by the position of its last word. */
export interface Grams {
  readonly identities: Int32Array;
  readonly firsts: Int32Array;
}

/** Finds the distinct grams of a text, and looks up others among them. */
export class GramIndex implements Grams {
  readonly identities: Int32Array;
  readonly firsts: Int32Array;
  /** Open addressing. A slot holds the position where a gram first appears, which is at least 1, or else 0. */
  private readonly slots: Int32Array;
  /** For each position, the next one with the same gram, or 0. */
  private nexts?: Int32Array;

  constructor(
    private readonly stemHashes: Int32Array,
    private readonly context: number,
  ) {
    const slots = (this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * stemHashes.length + 2))));
    const identities = (this.identities = new Int32Array(stemHashes.length).fill(UNSCORED, 0, context));
    const firsts = new Int32Array(stemHashes.length);
    let count = 0;
    for (let position = context; position < stemHashes.length; position++) {
      const slot = this.slotFor(stemHashes, position);
      if (slots[slot] === 0) {
        slots[slot] = firsts[count] = position;
        identities[position] = count++;
      } else {
        identities[position] = identities[slots[slot]];
      }
    }
    this.firsts = firsts.subarray(0, count);
  }

  /** Looks up the gram that ends at `last` in other stem hashes. */
  identityOf(source: Int32Array, last = this.context): number | undefined {
    const first = this.slots[this.slotFor(source, last)];
    return first === 0 ? undefined : this.identities[first];
  }

  /** The positions that have this identity, in order. */
  *appearancesOf(identity: number): Generator<number> {
    const nexts = (this.nexts ??= this.linkRepeats());
    for (let position = this.firsts[identity]; position > 0; position = nexts[position]) yield position;
  }

  /** The first position from `start` on that has this identity. */
  nextAppearance(identity: number, start: number): number | undefined {
    for (const position of this.appearancesOf(identity)) if (position >= start) return position;
    return undefined;
  }

  private linkRepeats(): Int32Array {
    const { identities, firsts, context } = this;
    const [nexts, following] = [new Int32Array(identities.length), new Int32Array(firsts.length)];
    for (let position = identities.length - 1; position >= context; position--) {
      nexts[position] = following[identities[position]];
      following[identities[position]] = position;
    }
    return nexts;
  }

  /** The slot that holds the gram ending at `last` in `source`, or the empty one where it belongs. */
  private slotFor(source: Int32Array, last: number): number {
    const { slots, stemHashes, context } = this;
    let hash = 0;
    for (let back = 0; back <= context; back++)
      hash = Math.imul((hash ^ (hash >>> 15)) + source[last - back], 0x9e3779b1);
    for (let slot = hash >>> (Math.clz32(slots.length) + 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const first = slots[slot];
      if (first === 0) return slot;
      let difference = 0;
      for (let back = 0; back <= context; back++) difference |= stemHashes[first - back] ^ source[last - back];
      if (difference === 0) return slot;
    }
  }
}
