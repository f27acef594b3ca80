import { type Cipher, createCipheriv } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { shareOut, type Work } from '../../shared-work';
import { release } from '../../typed-arrays';
import { MAX_BLOCKS, scoreBlocks, toDraw } from './log-scores';

const BLOCKS = new Int32Array(4 * MAX_BLOCKS);

/**
 * Each gram's score, −ln(1 − r). `lasts` holds the position in `stemHashes` of each gram's last word. `blocks` is what
 * `gramBlocks` gave for the same grams.
 */
export function scoreGrams(
  cipher: Cipher,
  stemHashes: Int32Array,
  lasts: Int32Array,
  context: number,
  blocks?: Int32Array,
  scores: Float64Array = new Float64Array(lasts.length),
): Float64Array {
  for (let first = 0; first < lasts.length; first += MAX_BLOCKS) {
    const end = first + MAX_BLOCKS;
    const encrypted = cipher.update(
      blocks?.subarray(4 * first, 4 * end) ?? gramBlocks(stemHashes, lasts.subarray(first, end), context, BLOCKS),
    );
    scoreBlocks(encrypted, scores, first);
    release(encrypted);
  }
  return scores;
}

/** All three lists are on shared memory. */
interface Scoring {
  readonly secret: string;
  readonly stemHashes: Int32Array;
  readonly lasts: Int32Array;
  readonly context: number;
  readonly scores: Float64Array;
}

const GRAMS_PER_PART = 16 * MAX_BLOCKS;

/** Like `scoreGrams`, on any spare threads too. */
export function scoreSharedGrams(scoring: Scoring): Float64Array {
  shareOut(SCORING, scoring, Math.ceil(scoring.lasts.length / GRAMS_PER_PART));
  return scoring.scores;
}

export const SCORING: Work<Scoring> = {
  name: 'scoring',
  doPart({ secret, stemHashes, lasts, context, scores }: Scoring, part: number): void {
    const [from, to] = [part * GRAMS_PER_PART, (part + 1) * GRAMS_PER_PART];
    scoreGrams(gramCipher(secret), stemHashes, lasts.subarray(from, to), context, undefined, scores.subarray(from, to));
  },
};

/** Each gram's draw r, which lies strictly between 0 and 1. */
export function drawGrams(cipher: Cipher, stemHashes: Int32Array, lasts: Int32Array, context: number): Float64Array {
  const draws = new Float64Array(lasts.length);
  for (let first = 0; first < lasts.length; first += MAX_BLOCKS) {
    const encrypted = cipher.update(gramBlocks(stemHashes, lasts.subarray(first, first + MAX_BLOCKS), context, BLOCKS));
    for (let at = 0; at < encrypted.length; at += 16) draws[first + at / 16] = toDraw(encrypted.readUInt32LE(at));
  }
  return draws;
}

const ciphers = new LRUCache<string, Cipher>({ max: 256 });

/** ECB applies AES to each block alone, which makes it a keyed function of one gram that keeps no state. */
export function newCipher(secret: string): Cipher {
  return createCipheriv('aes-128-ecb', Buffer.from(secret, 'hex'), null).setAutoPadding(false);
}

export function gramCipher(secret: string): Cipher {
  let cipher = ciphers.get(secret);
  if (!cipher) ciphers.set(secret, (cipher = newCipher(secret)));
  return cipher;
}

/** What is encrypted: a block ends with a gram's stem hashes, and has zeros before them. */
export function gramBlocks(
  stemHashes: Int32Array,
  lasts: Int32Array,
  context: number,
  blocks: Int32Array = new Int32Array(4 * lasts.length),
): Int32Array {
  for (let gram = 0; gram < lasts.length; gram++) {
    const last = lasts[gram];
    blocks[4 * gram] = context > 2 ? stemHashes[last - 3] : 0;
    blocks[4 * gram + 1] = context > 1 ? stemHashes[last - 2] : 0;
    blocks[4 * gram + 2] = stemHashes[last - 1];
    blocks[4 * gram + 3] = stemHashes[last];
  }
  return blocks.subarray(0, 4 * lasts.length);
}
