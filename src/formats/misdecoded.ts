// An editor decodes a file in one encoding. If the file mixes two, the stretches in the other are recovered here.
/* eslint-disable no-control-regex */
import iconv from 'iconv-lite';
import { type MappedText, TextBuilder } from '../core/text/mapped-text';
import { type Stretch, stretchesOf } from '../core/text/stretches';
import { findSign, type SignMemory } from '../core/text/versions';

/** What narrow text is full of when read as UTF-16: a line end, or a letter and a space, beside no ASCII. */
const NARROW_AS_WIDE = /[\u0a0d\u2065-\u20ff\ua000-\uabff\ue000-\uf8ff][^\0-\u06ff]{4}/;
const LOST = 'It mixes encodings, and some letters were lost when it was opened. Check the saved file instead.';

/** Nothing, if the text is sound. */
export function recoverMixed(
  text: string,
  note: (sentence: string) => void,
  signs?: SignMemory,
): { recovered: MappedText; readAs: string } | undefined {
  const asWide = findSign(text, NARROW_AS_WIDE, signs) >= 0 && recoverNarrow(text, note);
  if (asWide) return { recovered: asWide, readAs: 'utf-16le' };
  const asNarrow = findSign(text, '\0', signs) >= 0 && recoverWide(text, note);
  return asNarrow ? { recovered: asNarrow, readAs: 'utf-8' } : undefined;
}

function recoverWide(text: string, note: (sentence: string) => void): MappedText | undefined {
  // UTF-8 has no character for either byte of a mark.
  const binary = text.replace(/\ufffd\ufffd(?=[^\0][\0-\x06])/g, '\xff\xfe').replace(/[^\0-\xff]/g, '?');
  const bytes = Buffer.from(binary, 'latin1');
  const stretches = stretchesOf(bytes);
  if (!stretches.some(({ wide }) => wide)) {
    if (/(?:[^\0]\0){4}/.test(text)) note(LOST);
    return undefined;
  }
  const builder = new TextBuilder(text);
  for (const { start, end, wide } of stretches) {
    if (!wide) builder.copy(start, end);
    else {
      const from = start + (/^(?:\xff\xfe|\xfe\xff)/.test(binary.slice(start, start + 2)) ? 2 : 0);
      builder.put(iconv.decode(bytes.subarray(from, end), wide), from, end);
      if (/[^\0-\x7f]/.test(text.slice(from, end))) note(LOST);
    }
  }
  return builder.finish();
}

function recoverNarrow(text: string, note: (sentence: string) => void): MappedText | undefined {
  const bytes = Buffer.from(text, 'utf16le');
  const stretches = stretchesOf(bytes, { before: 'utf-16le' });
  const isText = ({ start, end, wide }: Stretch): boolean => {
    const part = bytes.subarray(start, end);
    return (
      !wide &&
      part.length > 40 &&
      (!part.toString().slice(0, -3).includes('\ufffd') ||
        part.filter((byte) => byte === 0x20).length > part.length / 12)
    );
  };
  if (!stretches.some(isText)) return undefined;
  const builder = new TextBuilder(text);
  for (const { start, end, wide } of stretches) {
    const part = iconv.decode(bytes.subarray(start, end), wide ?? 'utf-8');
    builder.put(part, start >> 1, end >> 1);
    // An odd byte at the end of the file makes half a character.
    if (/\ufffd[^]{2}/.test(part)) note(LOST);
  }
  return builder.finish();
}
