import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { FiligreeError } from '../errors';
import { guessCodePage } from './code-pages';
import { requireTextSize } from '../limits';
import { readsAsText, type Stretch, stretchesOf } from './stretches';

export interface DecodedText {
  /** Without a byte-order mark. Line ends are left as they are. */
  readonly text: string;
  /** Of a file that mixes encodings, one that can hold all its text. */
  readonly encoding: string;
  /** Present if some bytes were not valid in that encoding. Each may split a word. */
  readonly damaged?: true;
}

const BYTE_ORDER_MARKS: readonly (readonly [string, readonly number[]])[] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** How much of a file's start tells text from binary. */
export const SNIFF_BYTES = 16_384;

/**
 * The one place where bytes become text. `stated` is used for any file that does not show its own encoding by
 * a byte-order mark or by multi-byte UTF-8, so one option can serve a folder of mixed files. `declared` is asked
 * before an encoding is guessed.
 */
export function decodeText(
  data: Uint8Array,
  source: string,
  stated?: string,
  declared?: () => string | undefined,
): DecodedText {
  requireTextSize(data.length, source);
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const stretches = mixedStretchesOf(bytes);
  if (stretches) return decodeMixed(bytes, stretches, source, stated);
  return decodeAs(bytes, chooseEncoding(bytes, source, stated, declared));
}

function decodeAs(bytes: Buffer, encoding: string): DecodedText {
  // Node's own UTF-8 decoder is several times faster.
  const text = encoding === 'utf-8' ? bytes.toString('utf8').replace(/^\ufeff+/, '') : iconv.decode(bytes, encoding);
  const damaged = encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\ufffd');
  return { text, encoding, ...(damaged && { damaged }) };
}

/** Nothing, unless a part of the bytes is UTF-16 and the rest is narrow text. */
function mixedStretchesOf(bytes: Buffer): Stretch[] | undefined {
  if (!bytes.includes(0) && !markedEncoding(bytes)?.startsWith('utf-16')) return undefined;
  const stretches = stretchesOf(bytes);
  if (stretches.length < 2) return undefined;
  const narrow = Buffer.concat(narrowParts(bytes, stretches));
  return hasControlBytes(narrow.subarray(0, SNIFF_BYTES)) ? undefined : stretches;
}

function narrowParts(bytes: Buffer, stretches: readonly Stretch[]): Buffer[] {
  return stretches.filter(({ wide }) => !wide).map(({ start, end }) => bytes.subarray(start, end));
}

function decodeMixed(bytes: Buffer, stretches: readonly Stretch[], source: string, stated?: string): DecodedText {
  const legacy = Buffer.concat(narrowParts(bytes, stretches).filter((part) => !isUtf8(part)));
  const codePage = narrowEncodingOf(legacy, source, stated);
  const parts = stretches.map(({ start, end, wide }) => {
    const part = bytes.subarray(start, end);
    return decodeAs(part, wide ?? (isUtf8(part) ? 'utf-8' : codePage));
  });
  const text = parts.map((part) => part.text).join('');
  const fits = codePage !== 'utf-8' && iconv.decode(iconv.encode(text, codePage), codePage) === text;
  return { text, encoding: fits ? codePage : 'utf-8', ...(parts.some((part) => part.damaged) && { damaged: true }) };
}

/** For bytes that are known to be neither UTF-16 nor UTF-32. */
export function narrowEncodingOf(
  bytes: Buffer,
  source: string,
  stated?: string,
  declared?: () => string | undefined,
): string {
  if (isUtf8(bytes)) return 'utf-8';
  if (stated && !isWide(stated)) return stated;
  return isDamagedUtf8(bytes) ? 'utf-8' : (declared?.() ?? guessCodePage(bytes, source));
}

export function requireKnownEncoding(name: string): void {
  if (iconv.encodingExists(name) && !/^(hex|base64)$/i.test(name)) return;
  throw new FiligreeError('bad-setting', `"${name}" is not an encoding. Try a name like windows-1252 or shift_jis.`);
}

/** Refuses a binary file from its first bytes. */
export function requireText(head: Buffer, source: string, stated?: string): void {
  if (markedEncoding(head) || isWide(stated) || !hasControlBytes(head) || guessWideEncoding(head)) return;
  if (mixedStretchesOf(head)) return;
  throw new FiligreeError(
    'binary',
    `${source} is a binary file. Filigree reads text, PDF, Word, OpenDocument, EPUB and PowerPoint files.`,
  );
}

function chooseEncoding(
  bytes: Buffer,
  source: string,
  stated: string | undefined,
  declared?: () => string | undefined,
): string {
  const head = bytes.subarray(0, SNIFF_BYTES);
  const marked = markedEncoding(head);
  if (marked) return marked;
  if (hasControlBytes(head)) {
    requireText(head, source, stated);
    const wide = guessWideEncoding(head);
    if (wide) return isWide(stated) ? stated : wide;
  }
  if (isAscii(bytes)) return stated ?? 'utf-8';
  return isWide(stated) && !isUtf8(bytes) ? stated : narrowEncodingOf(bytes, source, stated, declared);
}

function markedEncoding(head: Buffer): string | undefined {
  return BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, at) => head[at] === byte))?.[0];
}

function isWide(encoding: string | undefined): encoding is string {
  return /^(utf-?(16|32)|ucs)/i.test(encoding ?? '');
}

/** Tab to carriage return, DOS's end of file, what a terminal obeys and MMDF's line between mails are at home in text. */
// eslint-disable-next-line no-control-regex
const CONTROL = /[^\x07-\x0f\x1a\x1b -\xff](?<!\x01(?=\x01{0,3}\r?\n))/g;

function hasControlBytes(head: Buffer): boolean {
  return (head.toString('latin1').match(CONTROL)?.length ?? 0) > head.length / 100;
}

function guessWideEncoding(head: Buffer): string | undefined {
  // Characters of one language share few high bytes.
  const variety = (parity: number): number => new Set(head.filter((_, at) => at % 2 === parity)).size;
  if (head.length % 2 === 1) return undefined;
  return ['utf-32le', 'utf-32be', variety(1) <= variety(0) ? 'utf-16le' : 'utf-16be'].find((encoding) =>
    readsAsText(head, encoding),
  );
}

/** UTF-8 that was cut short, or that has a few bytes pasted in from elsewhere. */
function isDamagedUtf8(bytes: Buffer): boolean {
  const text = bytes.toString('utf8');
  let intact = 0;
  let broken = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0xfffd) broken++;
    else if (code > 0x7f) intact++;
  }
  return intact >= 3 * broken;
}
