// What the record keeps of a text's runs of words. The format is frozen: docs/record.md defines it.
import { type Cipher, createCipheriv } from 'node:crypto';

/** All that it takes to write and search a record. It can neither write nor find a mark. */
export interface RecordKey {
  /** Of the key that it was derived from. */
  readonly fingerprint: string;
  /** 64 hex digits: half for runs of words, and half for sentences. */
  readonly secret: string;
}

export const GRAM_WORDS = 8;
export const LEAST_RUN_WORDS = 12;
/** So that every run of the least length holds a whole window, and with it an anchor. */
export const WINDOW = LEAST_RUN_WORDS - GRAM_WORDS + 1;
/** Stands between runs. No gram has it as its check. */
export const BARRIER = 0;

const GRAMS_AT_ONCE = 2 ** 14;

export interface Fingerprints {
  /** One for each gram. Equal ones follow a match out to its very edges. */
  readonly checks: Uint8Array;
  /** The grams by which a text is looked up, each as its place and then its hash. */
  readonly anchors: Uint32Array;
}

const ciphers = new WeakMap<RecordKey, Cipher>();

export function fingerprintsOf(wordHashes: Int32Array, key: RecordKey): Fingerprints {
  let cipher = ciphers.get(key);
  cipher ??= createCipheriv('aes-128-ecb', Buffer.from(key.secret.slice(0, 32), 'hex'), null).setAutoPadding(false);
  ciphers.set(key, cipher);
  const count = Math.max(0, wordHashes.length - GRAM_WORDS + 1);
  const [hashes, checks] = [new Uint32Array(count), new Uint8Array(count)];
  const blocks = new Int32Array(4 * Math.min(count, GRAMS_AT_ONCE));
  for (let first = 0; first < count; first += GRAMS_AT_ONCE) {
    const length = Math.min(GRAMS_AT_ONCE, count - first);
    for (let at = 0; at < 4 * length; at++) {
      const word = first + (at >> 2) + 2 * (at & 3);
      blocks[at] = Math.imul(wordHashes[word], 0x9e3779b1) + wordHashes[word + 1];
    }
    const { buffer, byteOffset } = cipher.update(blocks.subarray(0, 4 * length));
    const encrypted = new Uint32Array(buffer, byteOffset, 4 * length);
    for (let at = 0; at < length; at++) {
      hashes[first + at] = encrypted[4 * at];
      checks[first + at] = 1 + ((encrypted[4 * at + 1] >>> 1) % 255);
    }
  }
  return { checks, anchors: winnow(hashes) };
}

/** The least hash of each window, and of equal ones the last (Schleimer, Wilkerson and Aiken, 2003). */
function winnow(hashes: Uint32Array): Uint32Array {
  const anchors = new Uint32Array(2 * hashes.length);
  let used = 0;
  for (let from = 0, least = -1; from + WINDOW <= hashes.length; from++) {
    const before = least;
    let at = from + WINDOW - 1;
    if (least < from) at = least = from;
    for (; at < from + WINDOW; at++) if (hashes[at] <= hashes[least]) least = at;
    if (least === before) continue;
    anchors[used++] = least;
    anchors[used++] = hashes[least];
  }
  return anchors.subarray(0, used);
}
