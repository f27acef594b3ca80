// The encodings of a mail's body. A library's decoders keep no offsets, which highlights need.
import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { MappedText, replaceMapped, TextBuilder } from '../core/text/mapped-text';
import type { FileContext } from './format';

/** A file in the text of a mail, as they were sent before MIME. Its lines start where the match ends. */
const UU_BEGIN = /^begin(-base64)? [0-7]{3,4} (.+)\r?\n(?=[!-z][ -z]{3})/gm;
const UU_END = /^(?:end|====)[ \t]*$/gm;

export interface Uuencoded {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  /** One character for each byte, with offsets from `start`. */
  readonly bytes: MappedText;
}

/** Gives one character for each byte, or nothing if the encoding is unknown. */
export function undoTransfer(body: string, encoding: string): MappedText | undefined {
  if (encoding === 'quotedprintable') {
    const undo = ([, hex]: RegExpExecArray): string => (hex ? String.fromCharCode(parseInt(hex, 16)) : '');
    return replaceMapped(body, /=(?:([\da-fA-F]{2})|[ \t]{0,8}\r?\n)/g, undo);
  }
  if (encoding === 'base64') return undoBase64(body);
  if (/^x?uu(?:e|encoded?)?$/.test(encoding)) return undoUuencoding(body);
  return /^(?:[78]bits?|binary|none|plain|utf8|)$/.test(encoding) ? MappedText.over(body) : undefined;
}

export function uuencodedIn(text: string): Uuencoded[] {
  const files: Uuencoded[] = [];
  for (const { index: start, 0: line, 1: isBase64, 2: name } of text.matchAll(UU_BEGIN)) {
    if (start < (files.at(-1)?.end ?? 0)) continue;
    UU_END.lastIndex = start;
    const last = UU_END.exec(text);
    // A file that was cut short has no last line, but its lines are full.
    if (!last && !/^M[ -`]{60}$/m.test(text.slice(start + line.length, start + line.length + 62))) break;
    const lines = text.slice(start + line.length, last?.index);
    const builder = new TextBuilder(text);
    builder.include(isBase64 ? undoBase64(lines) : undoUuencoding(lines), line.length);
    files.push({ name, start, end: last ? UU_END.lastIndex : text.length, bytes: builder.finish() });
  }
  return files;
}

function undoBase64(body: string): MappedText {
  const builder = new TextBuilder(body);
  // Some programs pad each line, and a list may add a part after the padding.
  for (const { index: start, 0: block } of body.matchAll(/[^=]+/g)) {
    const bytes = Buffer.from(block.replace(/[^\w+/]+/g, ''), 'base64').toString('latin1');
    let digits = 0;
    for (const { index, 0: line } of block.matchAll(/[\w+/]+/g)) {
      // Four digits make three bytes. Only the end of the last line has fewer.
      for (const [from, to] of [
        [0, line.length & ~3],
        [line.length & ~3, line.length],
      ])
        builder.put(
          bytes.slice(Math.floor(0.75 * (digits + from)), Math.floor(0.75 * (digits + to))),
          start + index + from,
          start + index + to,
        );
      digits += line.length;
    }
  }
  return builder.finish();
}

/** Each line starts with its count of bytes. Spaces at its end may have been trimmed. */
function undoUuencoding(body: string): MappedText {
  const builder = new TextBuilder(body);
  for (const { index, 0: line } of body.matchAll(/^[!-_][ -`]*$/gm)) {
    const digitAt = (at: number): number => ((line.charCodeAt(at) || 32) - 32) & 63;
    const bytes = Array.from({ length: digitAt(0) }, (_, byte) => {
      const [at, shift] = [1 + Math.floor((4 * byte) / 3), 2 + 2 * (byte % 3)];
      return ((digitAt(at) << shift) | (digitAt(at + 1) >> (6 - shift))) & 255;
    });
    builder.put(String.fromCharCode(...bytes), index + 1, index + line.length);
  }
  return builder.finish();
}

export function decodeCharset(bytes: Buffer, declared: string | undefined, file: FileContext): MappedText {
  const binary = bytes.toString('latin1');
  if (isUtf8(bytes) && (!isAscii(bytes) || !/2022|utf-?(?:7|16|32)/i.test(declared ?? ''))) {
    const decode = ([sequence]: RegExpExecArray): string => Buffer.from(sequence, 'latin1').toString();
    return replaceMapped(binary, /[\xc2-\xf4][\x80-\xbf]+/g, decode);
  }
  const usual = file.encoding ?? 'windows-1252';
  const charset = !declared || /^(?:us-ascii|iso-8859-1)$/i.test(declared) ? usual : declared;
  const text = decodeAs(bytes, charset);
  if (text === undefined) file.noteUnread(`A part is in the unknown encoding "${charset.slice(0, 40)}".`);
  // Text that the file's own decoding has dealt with is no longer UTF-8.
  if (text === undefined || (/^utf-?8$/i.test(charset) && !/[\xc2-\xf4][\x80-\xbf]/.test(binary)))
    return MappedText.over(binary);
  const [lines, sourceLines] = [text.split('\n'), binary.split('\n')];
  if (lines.length !== sourceLines.length) return MappedText.over(text, bytes.length);
  let line = 0;
  return replaceMapped(binary, /[^\n]*\n?/g, ([found]) => (lines[line++] ?? '') + (found.endsWith('\n') ? '\n' : ''));
}

function decodeAs(bytes: Buffer, charset: string): string | undefined {
  if (iconv.encodingExists(charset) && !/^(?:hex|base64)$/i.test(charset)) return iconv.decode(bytes, charset);
  try {
    // Japanese mail is still sent as ISO-2022-JP, which iconv-lite lacks.
    return new TextDecoder(charset).decode(bytes);
  } catch {
    return undefined;
  }
}
