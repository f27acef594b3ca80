import { fingerprintOf, type Key } from '../core/keys/key';
import type { MappedText } from '../core/text/mapped-text';
import type { FileMessage, FileMessages } from './requests';
import { findCarriers } from './text/carriers';
import { readMessages } from './text/read';
import { type Params, retrieveWatermark } from './textwatermark';

export function keyLabels(key: Key): Pick<FileMessage, 'key' | 'fingerprint'> {
  return { key: key.name, fingerprint: fingerprintOf(key) };
}

/** The messages of both formats. It needs none of the parsers that embedding does. */
export function messagesInText(
  text: string,
  keys: readonly Key[],
  params: Params | undefined,
  readable?: MappedText,
): FileMessages {
  const messages = readMessages(text, keys, readable).map(({ message, key, ranges }): FileMessage => ({
    message,
    method: 'text',
    ...keyLabels(key),
    packets: ranges.length,
  }));
  const theirs = params && (retrieveWatermark(text, params) ?? (readable && retrieveWatermark(readable.text, params)));
  if (theirs !== undefined) messages.push({ message: theirs, method: 'textwatermark' });
  return { medium: 'text', messages, carriers: findCarriers(text).length || findCarriers(readable?.text ?? '').length };
}
