// The format is frozen: docs/text-messages.md defines it.
import { findSign, type SignMemory } from '../../core/text/versions';
import type { TextEdit, TextRange } from './edits';

export const PACKET_BYTES = 16;
/** Each carrier holds two bits. */
export const PACKET_LENGTH = 4 * PACKET_BYTES;

// The four invisible operators of mathematics. Unlike joiners, selectors and direction marks, they shape nothing.
const FIRST_CARRIER = 0x2061;
const CARRIER = /[\u2061-\u2064]/;
/** A formula uses these characters one at a time. Spelt out, the four let the search skip ahead. */
const RUN = new RegExp(`${CARRIER.source.repeat(4)}+`, 'g');

export function hasCarrier(text: string, signs?: SignMemory): boolean {
  return findSign(text, CARRIER, signs) >= 0;
}

/** The runs of carriers that touch `within`, whole, damaged or under any key. */
export function findCarriers(text: string, within: TextRange = { start: 0, end: text.length }): TextRange[] {
  const runs: TextRange[] = [];
  for (const { index: start, 0: run } of text.matchAll(RUN)) {
    if (start >= within.end) break;
    const end = start + run.length;
    if (end > within.start) runs.push({ start, end });
  }
  return runs;
}

/** Pass what `findCarriers` returns to take out every message, or the `ranges` of one message to take out that one. */
export function removalEdits(ranges: readonly TextRange[]): TextEdit[] {
  return ranges.map(({ start, end }) => ({ start, end, text: '' }));
}

export function toCarriers(packet: Uint8Array): string {
  const pairs = [...packet].flatMap((byte) => [byte >> 6, byte >> 4, byte >> 2, byte]);
  return String.fromCharCode(...pairs.map((bits) => FIRST_CARRIER + (bits & 3)));
}

/** The packets that start at these offsets, one after another. */
export function fromCarriers(text: string, starts: readonly number[]): Buffer {
  const bytes = Buffer.alloc(starts.length * PACKET_BYTES);
  starts.forEach((start, packet) => {
    for (let at = 0; at < PACKET_LENGTH; at++) {
      const byte = packet * PACKET_BYTES + (at >> 2);
      bytes[byte] = (bytes[byte] << 2) | (text.charCodeAt(start + at) - FIRST_CARRIER);
    }
  });
  return bytes;
}

/** Deleting the words between packets joins them, and may cut one, so a run is counted off from both ends. */
export function packetStarts({ start, end }: TextRange): number[] {
  const spare = (end - start) % PACKET_LENGTH;
  const starts: number[] = [];
  for (let at = start; at + PACKET_LENGTH <= end; at += PACKET_LENGTH) {
    starts.push(at);
    if (spare > 0) starts.push(at + spare);
  }
  return starts;
}
