// What the record keeps of a sentence's meaning. The print is frozen: docs/record.md defines it.
import { createCipheriv } from 'node:crypto';
import type { Span } from '../core/detection/report';
import { readWholeWords } from '../core/text/whole-words';
import { PRINT_BYTES } from './contents';
import type { RecordKey } from './fingerprints';

export const PRINT_BITS = 8 * PRINT_BYTES;

/** Shorter sentences say too little to tell them apart. */
const LEAST_WORDS = 6;
const CLOSERS = `["'”’»«“)\\]*_]{0,3}`;
const BREAK = new RegExp(
  [
    // The end of a sentence, but not of an initial or a title.
    `(?<!\\b(?:\\p{L}|Mrs?|Ms|Dr|Prof|St|Sra?|vs))[.!?…]${CLOSERS}\\s+(?![\\p{Ll}\\s])`,
    `[。！？।؟]${CLOSERS}`,
    // A line's end is one only before an empty line or an item of a list, or after a heading, since text may be wrapped.
    '\\n[ \\t\\r]*(?=\\n|[-*+•>#|] |\\d+[.)] )',
    '(?<=^#{1,6} .{1,200})\\r?\\n',
  ].join('|'),
  'gmu',
);
const SIGNS_OF_CODE = /[{}=<>_\\|]|\w[(.]\p{L}|;\s*$/gmu;

/** Those that read as prose. */
export function sentencesIn(text: string): Span[] {
  const ends = [...Array.from(text.matchAll(BREAK), ({ index, 0: found }) => index + found.length), text.length];
  return ends.flatMap((to, at) => {
    const piece = text.slice(ends[at - 1] ?? 0, to);
    const words = readWholeWords(piece).hashes.length;
    if (words < LEAST_WORDS || 8 * (piece.match(SIGNS_OF_CODE)?.length ?? 0) > words) return [];
    return [{ start: to - piece.trimStart().length, end: to - piece.length + piece.trimEnd().length }];
  });
}

/** A model reads no more than its first tokens. */
const MAX_CHARACTERS = 1000;

export function wordingOf(text: string, { start, end }: Span): string {
  return text.slice(start, Math.min(end, start + MAX_CHARACTERS)).replace(/\s+/g, ' ');
}

const ROUNDS = 3;

/** Turns vectors by a rotation that only the key tells, to 512 numbers whose squares sum to 1. */
export function rotationOf({ secret }: RecordKey): (vector: Float32Array) => Float32Array {
  let flips = Buffer.alloc(0);
  return (vector) => {
    const size = Math.max(PRINT_BITS, 2 ** Math.ceil(Math.log2(vector.length)));
    if (flips.length < ROUNDS * size) {
      const stream = createCipheriv('aes-128-ctr', Buffer.from(secret.slice(32), 'hex'), Buffer.alloc(16));
      flips = stream.update(Buffer.alloc(ROUNDS * size));
    }
    const values = new Float32Array(size);
    values.set(vector);
    for (let round = 0; round < ROUNDS; round++) {
      for (let at = 0; at < size; at++) values[at] *= 1 - 2 * (flips[round * size + at] & 1);
      hadamard(values);
    }
    const kept = values.subarray(0, PRINT_BITS);
    const length = Math.hypot(...kept) || 1;
    return kept.map((value) => value / length);
  };
}

function hadamard(values: Float32Array): void {
  for (let half = 1; half < values.length; half *= 2) {
    for (let from = 0; from < values.length; from += 2 * half) {
      for (let at = from; at < from + half; at++) {
        const other = values[at + half];
        values[at + half] = values[at] - other;
        values[at] += other;
      }
    }
  }
}

/** The signs of a rotated vector (SimHash: Charikar, 2002), as 16 words of 32 bits. */
export function printOf(rotated: Float32Array): Uint32Array {
  const print = new Uint32Array(PRINT_BITS / 32);
  for (let at = 0; at < PRINT_BITS; at++) if (rotated[at] > 0) print[at >> 5] |= 1 << (at & 31);
  return print;
}

/** In how many bits two prints differ, counting their words from `first` up to `end`. */
export function bitsApart(print: Uint32Array, others: Uint32Array, offset: number, first: number, end: number): number {
  let count = 0;
  for (let word = first; word < end; word++) {
    let bits = print[word] ^ others[offset + word];
    bits -= (bits >>> 1) & 0x55555555;
    bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
    count += Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return count;
}

/** The cosine between a rotated vector and the one behind a print. It is less noisy than what two prints tell. */
export function cosineTo(rotated: Float32Array, prints: Uint32Array, offset: number): number {
  let total = 0;
  for (let at = 0; at < PRINT_BITS; at++)
    total += rotated[at] * (2 * ((prints[offset + (at >> 5)] >>> (at & 31)) & 1) - 1);
  return total * Math.sqrt(Math.PI / 2 / PRINT_BITS);
}
