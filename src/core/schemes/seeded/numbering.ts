export interface Numbering {
  /** Equal rows have equal numbers. They count up from 0 in order of first appearance. */
  readonly numbers: Int32Array;
  readonly count: number;
}

/** Numbers the rows of `width` words that start at each multiple of `stride`. */
export function numberRows(words: Int32Array, width: number, stride: number = width): Numbering {
  const numbers = new Int32Array(Math.max(0, Math.floor((words.length - width) / stride) + 1));
  const bits = Math.ceil(Math.log2(1.5 * numbers.length + 2));
  // Each slot holds 1 + the first row with some content, or 0.
  const slots = new Int32Array(2 ** bits);
  let count = 0;
  for (let row = 0; row < numbers.length; row++) {
    const start = row * stride;
    let hash = 0;
    for (let at = 0; at < width; at++) hash = Math.imul((hash ^ (hash >>> 15)) + words[start + at], 0x9e3779b1);
    let slot = hash >>> (32 - bits);
    while (slots[slot] !== 0 && !areEqual(words, start, (slots[slot] - 1) * stride, width)) {
      slot = (slot + 1) & (slots.length - 1);
    }
    if (slots[slot] === 0) {
      slots[slot] = row + 1;
      numbers[row] = count++;
    } else {
      numbers[row] = numbers[slots[slot] - 1];
    }
  }
  return { numbers, count };
}

function areEqual(words: Int32Array, a: number, b: number, width: number): boolean {
  for (let at = 0; at < width; at++) if (words[a + at] !== words[b + at]) return false;
  return true;
}

export function numberSeeds(seeds: BigUint64Array): Numbering {
  return numberRows(new Int32Array(seeds.buffer, seeds.byteOffset, 2 * seeds.length), 2);
}

/** 1 for each row whose number did not come up in the `history` rows before it. */
export function markFresh({ numbers, count }: Numbering, history: number = Infinity): Uint8Array {
  const lastRows = new Int32Array(count).fill(-1);
  const fresh = new Uint8Array(numbers.length);
  for (let row = 0; row < numbers.length; row++) {
    const last = lastRows[numbers[row]];
    fresh[row] = last < 0 || row - last > history ? 1 : 0;
    lastRows[numbers[row]] = row;
  }
  return fresh;
}
