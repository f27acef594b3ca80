import { type Cipher, createCipheriv } from 'node:crypto';

/** Small enough to stay in the processor's cache. */
const BATCH = 2048;

/** Each gram's score, −ln(1 − r). `lasts` holds the position in `units` of each gram's last word. */
export function scoreGrams(secret: string, units: Int32Array, lasts: Int32Array, context: number): Float64Array {
  const scores = drawGrams(gramCipher(secret), units, lasts, context);
  for (let gram = 0; gram < scores.length; gram++) scores[gram] = -Math.log(1 - scores[gram]);
  return scores;
}

/** ECB applies AES to each block alone, which makes it a keyed function of one gram that keeps no state. */
export function gramCipher(secret: string): Cipher {
  return createCipheriv('aes-128-ecb', Buffer.from(secret, 'hex'), null).setAutoPadding(false);
}

/** Each gram's draw r, which lies strictly between 0 and 1. */
export function drawGrams(cipher: Cipher, units: Int32Array, lasts: Int32Array, context: number): Float64Array {
  const draws = new Float64Array(lasts.length);
  const blocks = new DataView(new ArrayBuffer(16 * Math.min(BATCH, lasts.length)));
  for (let first = 0; first < lasts.length; first += BATCH) {
    const count = Math.min(BATCH, lasts.length - first);
    for (let gram = 0; gram < count; gram++) {
      const last = lasts[first + gram];
      for (let back = 0; back <= context; back++) blocks.setInt32(16 * gram + 12 - 4 * back, units[last - back], true);
    }
    const output = cipher.update(new Uint8Array(blocks.buffer, 0, 16 * count));
    const encrypted = new DataView(output.buffer, output.byteOffset, output.byteLength);
    for (let gram = 0; gram < count; gram++) draws[first + gram] = toDraw(encrypted.getUint32(16 * gram, true));
  }
  return draws;
}

export function toDraw(word: number): number {
  return (word + 0.5) / 2 ** 32;
}
