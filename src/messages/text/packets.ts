// The format is frozen: docs/text-messages.md defines it.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import type { Key } from '../../core/keys/key';
import { createSealer, deriveSecret, type Sealer, TAG_BYTES } from '../seal';
import { PACKET_BYTES } from './carriers';
import { interpolate, type Shard } from './erasure';

const FORMAT = 'text-1';
export const MAX_MESSAGE_BYTES = 255;

// A packet is its index, the message's length, the start of the tag, and a shard of the rest of the sealed message.
const LABEL_BYTES = 4;
const HEADER_BYTES = 2 + LABEL_BYTES;
const SHARD_BYTES = PACKET_BYTES - HEADER_BYTES;
const INDEXES = 256;

/** Any this many different packets give the message. */
export function packetsNeeded(messageBytes: number): number {
  return Math.ceil((messageBytes + TAG_BYTES - LABEL_BYTES) / SHARD_BYTES);
}

export function bytesHeldBy(packets: number): number {
  return Math.max(0, Math.min(MAX_MESSAGE_BYTES, packets * SHARD_BYTES - TAG_BYTES + LABEL_BYTES));
}

/** All the different packets of a message, by index. */
export function createPackets(message: Uint8Array, key: Key): Buffer[] {
  const sealed = createSealer(key, FORMAT).seal(message);
  const body = Buffer.concat([sealed.subarray(LABEL_BYTES)], packetsNeeded(message.length) * SHARD_BYTES);
  const shardAt = interpolate(split(body, SHARD_BYTES).map((bytes, index) => ({ index, bytes })));
  const plain = Array.from({ length: INDEXES }, (_, index) =>
    Buffer.concat([Uint8Array.of(index, message.length), sealed.subarray(0, LABEL_BYTES), shardAt(index)]),
  );
  // Each packet is one cipher block, so any damage garbles its label too and it drops out.
  const cipher = createCipheriv('aes-256-ecb', packetSecret(key), null);
  return split(cipher.update(Buffer.concat(plain)), PACKET_BYTES);
}

interface OpenedMessage {
  readonly message: Buffer;
  /** Which of the packets given belong to it. */
  readonly members: readonly number[];
}

/** Every message that this key sealed and that enough of these packets, one after another, belong to. */
export function openPackets(packets: Buffer, key: Key): OpenedMessage[] {
  const plain = createDecipheriv('aes-256-ecb', packetSecret(key), null).setAutoPadding(false).update(packets);
  const groups = new Map<number, number[]>();
  for (let member = 0; member * PACKET_BYTES < plain.length; member++) {
    const lengthAndLabel = plain.readUIntBE(member * PACKET_BYTES + 1, 1 + LABEL_BYTES);
    const group = groups.get(lengthAndLabel);
    if (group) group.push(member);
    else groups.set(lengthAndLabel, [member]);
  }
  const sealer = createSealer(key, FORMAT);
  return [...groups.values()].flatMap((members) => {
    const message = openGroup(plain, members, sealer);
    return message ? [{ message, members }] : [];
  });
}

function openGroup(plain: Buffer, members: readonly number[], sealer: Sealer): Buffer | undefined {
  const first = members[0] * PACKET_BYTES;
  const length = plain[first + 1];
  const needed = packetsNeeded(length);
  if (members.length < needed) return undefined;
  const shards = new Map<number, Shard>();
  for (const member of members) {
    const packet = plain.subarray(member * PACKET_BYTES, (member + 1) * PACKET_BYTES);
    shards.set(packet[0], { index: packet[0], bytes: packet.subarray(HEADER_BYTES) });
    if (shards.size < needed) continue;
    const shardAt = interpolate([...shards.values()]);
    const body = Array.from({ length: needed }, (_, index) => shardAt(index));
    return sealer.open(Buffer.concat([plain.subarray(first + 2, first + HEADER_BYTES), ...body], TAG_BYTES + length));
  }
  return undefined;
}

function packetSecret(key: Key): Buffer {
  return deriveSecret(key, `${FORMAT} packet`);
}

function split(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: bytes.length / size }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
}
