/** MurmurHash3 x86-32 of the little-endian words from `from` up to `to`. */
export function murmur3(
  words: ArrayLike<number>,
  from: number = 0,
  to: number = words.length,
  seed: number = 0,
): number {
  let hash = seed;
  for (let at = from; at < to; at++) {
    const mixed = Math.imul(rotateLeft(Math.imul(words[at], 0xcc9e2d51), 15), 0x1b873593);
    hash = (Math.imul(rotateLeft(hash ^ mixed, 13), 5) + 0xe6546b64) | 0;
  }
  hash ^= 4 * (to - from);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

function rotateLeft(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
