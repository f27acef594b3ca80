import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { decodeText, narrowEncodingOf } from './decode';
import { type Stretch, stretchesOf, type WideEncoding } from './stretches';

/** So much of an unfinished line waits for more, since the encoding may have changed in it. */
const HELD_BYTES = 512;
const MAX_HELD_BYTES = 1 << 20;

/** Decodes a log as it arrives, through any changes between UTF-16, UTF-8 and a code page. */
export class StreamDecoder {
  /** For an encoding that cannot be told from others line by line. */
  private readonly fixed: ReturnType<typeof iconv.getDecoder> | undefined;
  private held: Buffer = Buffer.alloc(0);
  private wide: WideEncoding | undefined;
  private codePage: string | undefined;

  /** Refuses a binary file from `head`, its first bytes. */
  constructor(
    head: Buffer,
    private readonly source: string,
    private readonly stated?: string,
  ) {
    const { encoding } = decodeText(wholeCharactersOf(head), source, stated);
    if (/^(?:utf-?(?:7|32)|ucs-?4)/i.test(encoding)) this.fixed = iconv.getDecoder(encoding);
    else if (/^(?:utf-?16|ucs)/i.test(encoding)) this.wide = /be$/i.test(encoding) ? 'utf-16be' : 'utf-16le';
    else if (encoding !== 'utf-8') this.codePage = encoding;
  }

  write(chunk: Buffer): string {
    return this.fixed ? this.fixed.write(chunk) : this.decode(Buffer.concat([this.held, chunk]), false);
  }

  end(): string {
    return this.fixed ? (this.fixed.end() ?? '') : this.decode(this.held, true);
  }

  private decode(bytes: Buffer, isLast: boolean): string {
    const stretches =
      this.wide || bytes.includes(0)
        ? stretchesOf(bytes, { before: this.wide, isUnfinished: !isLast })
        : [{ start: 0, end: bytes.length }];
    const cut = isLast ? bytes.length : endOfSettled(bytes, stretches);
    this.held = bytes.subarray(cut);
    let text = '';
    for (const { start, end, wide } of stretches.filter((stretch) => stretch.start < cut)) {
      const part = bytes.subarray(start, Math.min(end, cut));
      text += wide ? iconv.decode(part, wide) : this.decodeNarrow(part);
      this.wide = wide;
    }
    // Each program that adds to the log may write a byte-order mark.
    return text.includes('\ufeff') ? text.replace(/^\ufeff+/gm, '') : text;
  }

  private decodeNarrow(bytes: Buffer): string {
    if (isUtf8(bytes)) return bytes.toString();
    const encoding = this.codePage ?? narrowEncodingOf(bytes, this.source, this.stated);
    if (encoding !== 'utf-8') this.codePage = encoding;
    return iconv.decode(bytes, encoding);
  }
}

/** The end of the last whole line, or a place between two characters near the end of a long one. */
function endOfSettled(bytes: Buffer, stretches: readonly Stretch[]): number {
  const { start, end, wide } = stretches.at(-1) ?? { start: 0, end: 0 };
  const step = wide ? 2 : 1;
  const unitBefore = (at: number): number =>
    wide ? bytes[wide === 'utf-16le' ? 'readUInt16LE' : 'readUInt16BE'](at - 2) : bytes[at - 1];
  let at = end - ((end - start) % step);
  for (; at > start && at > end - HELD_BYTES; at -= step) if (unitBefore(at) === 0x0a) return at;
  if (at === start) return at;
  if (wide) return unitBefore(at) >> 10 === 0xd800 >> 10 ? at - 2 : at;
  // No encoding has such a byte inside a character. Failing that, UTF-8 shows where one starts.
  const afterAscii = bytes.subarray(start, at).findLastIndex((byte) => byte < 0x30) + 1;
  if (afterAscii > 0 || at - start < MAX_HELD_BYTES) return start + afterAscii;
  return at - ([0, 1, 2, 3].find((back) => bytes[at - back] >> 6 !== 2) ?? 0);
}

/** Half a character at the end would spoil the guess of an encoding. */
function wholeCharactersOf(head: Buffer): Buffer {
  if (head.includes(0)) {
    const stretches = stretchesOf(head, { isUnfinished: true });
    return head.subarray(0, stretches.length > 1 ? endOfSettled(head, stretches) : head.length - (head.length % 4));
  }
  return head.subarray(0, head.findLastIndex((byte) => byte < 0x30) + 1 || undefined);
}
