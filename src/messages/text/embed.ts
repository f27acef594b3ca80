import { FiligreeError } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import { MAX_TEXT_SIZE } from '../../core/limits';
import { findCarriers, PACKET_LENGTH, toCarriers } from './carriers';
import { applyEdits, type TextEdit, type TextRange } from './edits';
import { type FormatHints, formatOf } from './formats';
import { bytesHeldBy, createPackets, MAX_MESSAGE_BYTES, packetsNeeded } from './packets';
import { readMessages } from './read';
import { spread } from './spread';

export interface Target extends FormatHints {
  /** The text is still the whole document: only that shows whether the selection is in a comment or a code block. */
  readonly selection?: TextRange;
}

export interface Capacity {
  /** The longest message, in bytes of UTF-8. */
  readonly bytes: number;
  /** Where a packet can safely go. */
  readonly places: number;
  /** If so, `embedMessage` refuses until they are removed. */
  readonly hasCarriers: boolean;
}

export interface Embedding {
  /** In order, with offsets into the unmarked text. One for each packet. */
  readonly insertions: readonly TextEdit[];
  /** How many of them give the message. */
  readonly packetsNeeded: number;
}

/** Even the longest message survives the loss of this many packets. */
const SPARE_PACKETS = 2;
/** In characters. Parsers need many times a text's size in memory. */
const MAX_COVER_LENGTH = 8 * 1024 * 1024;

export function capacityOf(text: string, target: Target = {}): Capacity {
  const places = placesIn(text, target).length;
  const hasCarriers = findCarriers(text, target.selection).length > 0;
  return { bytes: bytesHeldBy(places - SPARE_PACKETS), places, hasCarriers };
}

/** The result is read back before it is returned. */
export function embedMessage(text: string, message: string, key: Key, target: Target = {}): Embedding {
  const bytes = encode(message);
  const packets = createPackets(bytes, key).map(toCarriers);
  if (findCarriers(text, target.selection).length > 0) {
    throw new FiligreeError('bad-input', 'The text already carries a message, or part of one. Remove that first.');
  }
  const places = placesIn(text, target);
  const needed = packetsNeeded(bytes.length);
  const capacity = bytesHeldBy(places.length - SPARE_PACKETS);
  if (bytes.length > capacity) {
    throw new FiligreeError(
      'bad-input',
      `The message is ${bytes.length} bytes and the text holds ${capacity}: it has ${places.length} of the ` +
        `${needed + SPARE_PACKETS} safe places needed. Shorten the message, or give more ${formatOf(text, target).holder}.`,
    );
  }

  const chosen = spread(text, places, needed, needed + SPARE_PACKETS);
  // A carrier takes three bytes, and a file over the limit could not be read again.
  if (Buffer.byteLength(text) + 3 * PACKET_LENGTH * chosen.length > MAX_TEXT_SIZE) {
    throw new FiligreeError(
      'too-large',
      'The marked text would be over 64 MB. Shorten the message, or split the text.',
    );
  }
  const insertions = chosen.map((at, count) => ({ start: at, end: at, text: packets[count % packets.length] }));
  if (!readMessages(applyEdits(text, insertions), [key]).some((found) => found.message === message)) {
    throw new FiligreeError('internal', 'The message could not be read back, so nothing was changed. Report this.');
  }
  return { insertions, packetsNeeded: needed };
}

function encode(message: string): Buffer {
  if (message === '') throw new FiligreeError('bad-input', 'The message is empty. Give the text to hide.');
  const size = Buffer.byteLength(message);
  if (size > MAX_MESSAGE_BYTES) {
    throw new FiligreeError(
      'bad-input',
      `The message is ${size} bytes and a text holds at most ${MAX_MESSAGE_BYTES}. Shorten it.`,
    );
  }
  if (/\p{Cs}/u.test(message))
    throw new FiligreeError('bad-input', 'The message holds half a character. Type it again.');
  return Buffer.from(message);
}

function placesIn(text: string, target: Target): number[] {
  if (text.length > MAX_COVER_LENGTH) {
    throw new FiligreeError(
      'too-large',
      'The text is over 8 MB, the limit for embedding. Split it and mark the parts.',
    );
  }
  const { start, end } = target.selection ?? { start: 0, end: text.length };
  return formatOf(text, target)
    .places(text)
    .filter((at) => at > start && at <= end);
}
