import type { HiddenMessage } from '../../core/export/located-report';
import { fingerprintOf, type Key } from '../../core/keys/key';
import { requireTextSize } from '../../core/limits';
import type { MappedText } from '../../core/text/mapped-text';
import { carriesMessages } from '../seal';
import { findCarriers, fromCarriers, PACKET_LENGTH, packetStarts } from './carriers';
import type { TextRange } from './edits';
import { openPackets } from './packets';

export interface FoundMessage<K extends Key = Key> {
  readonly key: K;
  readonly message: string;
  /** Its whole packets, in order. */
  readonly ranges: readonly TextRange[];
}

/**
 * In the order of their first packets. Keys of schemes that carry no message are passed over. `readable` is what was
 * read out of the text, where the carriers may stand as escapes or entities. Ranges are in the text all the same.
 */
export function readMessages<K extends Key>(
  text: string,
  keys: readonly K[],
  readable?: MappedText,
): FoundMessage<K>[] {
  const plain = readPlain(text, keys);
  if (!readable || readable.text === text) return plain;
  const encoded = readPlain(readable.text, keys)
    .filter(({ key, message }) => !plain.some((known) => known.key === key && known.message === message))
    .map((found) => ({ ...found, ranges: found.ranges.map((range) => readable.toSource(range)) }));
  return [...plain, ...encoded].sort((a, b) => a.ranges[0].start - b.ranges[0].start);
}

function readPlain<K extends Key>(text: string, keys: readonly K[]): FoundMessage<K>[] {
  requireTextSize(text.length, 'The text');
  const starts = findCarriers(text).flatMap(packetStarts);
  if (starts.length === 0) return [];
  const packets = fromCarriers(text, starts);
  const rangeOf = (member: number): TextRange => ({ start: starts[member], end: starts[member] + PACKET_LENGTH });
  return keys
    .filter(carriesMessages)
    .flatMap((key) =>
      openPackets(packets, key).map(({ message, members }) => ({
        key,
        message: message.toString(),
        ranges: members.map(rangeOf),
      })),
    )
    .sort((a, b) => a.ranges[0].start - b.ranges[0].start);
}

/** As a report lists them, with no secret. */
export function hiddenMessagesIn(text: string, keys: readonly Key[], readable?: MappedText): HiddenMessage[] {
  return readMessages(text, keys, readable).map(({ message, key, ranges }) => ({
    start: ranges[0].start,
    end: ranges[ranges.length - 1].end,
    message,
    key: key.name,
    fingerprint: fingerprintOf(key),
    packets: ranges.length,
    ranges,
  }));
}
