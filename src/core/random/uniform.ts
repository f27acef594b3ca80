import { createCipheriv, createHash, randomBytes } from 'node:crypto';

/** Returns a number strictly between 0 and 1. */
export type Random = () => number;

export type DrawBytes = (count: number) => Buffer;

const BLOCK_BYTES = 4096;

/** Each call gives the next bytes of AES-256-CTR, from a counter of zero. Stored audio marks depend on them. */
export function keystream(key: Buffer): DrawBytes {
  const stream = createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
  return (count) => stream.update(Buffer.alloc(count));
}

/** A seed gives the same bytes on every platform. With no seed they are unpredictable. */
export function createByteStream(seed?: number | string): DrawBytes {
  return keystream(seed === undefined ? randomBytes(32) : createHash('sha256').update(String(seed)).digest());
}

export function createRandom(seed?: number | string): Random {
  const draw = createByteStream(seed);
  let bytes: Buffer = Buffer.alloc(0);
  let used = 0;
  return () => {
    if (used + 6 > bytes.length) {
      bytes = draw(BLOCK_BYTES);
      used = 0;
    }
    used += 6;
    return (bytes.readUIntLE(used - 6, 6) + 0.5) / 2 ** 48;
  };
}

export function pick<T>(choices: readonly T[], random: Random): T {
  return choices[Math.floor(random() * choices.length)];
}

/** Picks one of `members`, each with a chance proportional to its entry in `weights`. */
export function pickWeighted(members: readonly number[], weights: ArrayLike<number>, random: Random): number {
  let remaining = random() * members.reduce((total, member) => total + weights[member], 0);
  let picked = members[0];
  for (const member of members) {
    if (weights[member] > 0) picked = member;
    remaining -= weights[member];
    if (remaining < 0) break;
  }
  return picked;
}
