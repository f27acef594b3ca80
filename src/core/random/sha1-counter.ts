import { createHash } from 'node:crypto';

const schedule = new Int32Array(80);

/**
 * For each index, bytes 16 to 19 of SHA-1(SHA-1(seed) ‖ index), with both numbers little-endian. One step of writing
 * can take a hash for every token of the vocabulary, so the single outer block is done here and not by a call each.
 */
export function sha1Counter(seed: string): (index: number) => number {
  const digest = createHash('sha1').update(seed).digest();
  const block = new Int32Array(16);
  for (let word = 0; word < 5; word++) block[word] = digest.readInt32BE(4 * word);
  // The padding and the length in bits of a 24-byte message.
  [block[6], block[15]] = [0x80000000, 192];
  return (index) => {
    schedule.set(block);
    schedule[5] = swapBytes(index);
    return swapBytes(lastWord()) >>> 0;
  };
}

/** FIPS 180-4, section 6.1.2. */
function lastWord(): number {
  let a = 0x67452301;
  let b = 0xefcdab89 | 0;
  let c = 0x98badcfe | 0;
  let d = 0x10325476;
  let e = 0xc3d2e1f0 | 0;
  for (let t = 0; t < 80; t++) {
    if (t >= 16) schedule[t] = rotate(schedule[t - 3] ^ schedule[t - 8] ^ schedule[t - 14] ^ schedule[t - 16], 1);
    let mixed: number;
    if (t < 20) mixed = (((b & c) | (~b & d)) + 0x5a827999) | 0;
    else if (t < 40) mixed = ((b ^ c ^ d) + 0x6ed9eba1) | 0;
    else if (t < 60) mixed = (((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc) | 0;
    else mixed = ((b ^ c ^ d) + 0xca62c1d6) | 0;
    const next = (rotate(a, 5) + mixed + e + schedule[t]) | 0;
    e = d;
    d = c;
    c = rotate(b, 30);
    b = a;
    a = next;
  }
  return (e + 0xc3d2e1f0) | 0;
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

function swapBytes(word: number): number {
  return rotate(word & 0xff00ff00, 8) | rotate(word & 0x00ff00ff, 24);
}
