// Finds where a file changes between UTF-16 and a narrow encoding, as a log does that PowerShell's `>>` added to.
/* eslint-disable no-control-regex */
import iconv from 'iconv-lite';

export type WideEncoding = 'utf-16le' | 'utf-16be';

export interface Stretch {
  readonly start: number;
  readonly end: number;
  /** Absent for UTF-8 and code pages. */
  readonly wide?: WideEncoding;
}

/** In UTF-16 nearly every alphabet has a control byte in each letter, and Chinese in one of ten. */
const RUN = /[\x07-\x0d\x1a\x1b -\xff]{3,}/g;
/** As little-endian: a line end that is not a narrow one before 一, or three letters of an alphabet. Big-endian matches one byte further on. */
const WIDE_SIGN = /\n\0(?!N[^\0])|(?:[^\0][\0-\x06]){3}/;
const MARK = /^(?:\xff\xfe|\xfe\xff)/;
const NARROW_LINE = /(?:[^]\r|[ -~]{3})\n$/;
const SAMPLE_BYTES = 4096;
/** Ten Chinese characters in a row would have to look like pairs of small letters. */
const ENOUGH_BITS = 30;

export interface Surroundings {
  /** The bytes go on from earlier ones in this encoding. */
  readonly before?: WideEncoding;
  /** More may follow, so they may end in the middle of a character. */
  readonly isUnfinished?: boolean;
}

/** The stretches cover the bytes. */
export function stretchesOf(bytes: Buffer, { before, isUnfinished }: Surroundings = {}): Stretch[] {
  const binary = bytes.toString('latin1');
  const stretches: Stretch[] = [];
  let order: WideEncoding =
    before ?? (isBigEndian(binary, isUnfinished ? '' : binary.slice(-6)) ? 'utf-16be' : 'utf-16le');
  let at = 0;

  const add = (end: number, wide?: WideEncoding): void => {
    if (end === at) return;
    const last = stretches.at(-1);
    const start = last && last.wide === wide ? (stretches.pop() ?? last).start : at;
    stretches.push({ start, end, wide });
    at = end;
  };
  const addBetweenRuns = (end: number): void => {
    const part = binary.slice(at, end);
    const isWide =
      MARK.test(part) ||
      (at === 0 && before !== undefined) ||
      (part.length >= 4 && WIDE_SIGN.test(`${part}\0`) && readsAsText(bytes.subarray(at, end), order));
    add(end, isWide ? order : undefined);
  };
  const heedMark = (): void => {
    if (MARK.test(binary.slice(at, at + 2))) order = binary[at] === '\xff' ? 'utf-16le' : 'utf-16be';
  };

  heedMark();
  for (const { index, 0: run } of binary.matchAll(RUN)) {
    const start = index === at && MARK.test(run) ? index + 2 : index + ((index - at) & 1);
    const startsLine = start === at || binary.slice(start - 2, start).includes('\n');
    const end = endOfNarrow(binary, start, index + run.length, order, startsLine);
    if (end <= start) continue;
    addBetweenRuns(start);
    add(end);
    heedMark();
  }
  addBetweenRuns(binary.length);
  return stretches;
}

/** Whether the start of these bytes is text in this encoding. */
export function readsAsText(bytes: Buffer, encoding: string): boolean {
  // The sample may end in the middle of a character.
  const text = iconv.decode(bytes.subarray(0, 4 * SAMPLE_BYTES), encoding).replace(/[\ud800-\udbff]$/, '');
  const odd = text.match(/[^\P{Cc}\x07-\r\x1b]|[\p{Cs}\p{Co}\p{Cn}\ufffd]/gu)?.length ?? 0;
  return text.length > 0 && odd <= text.length / 200;
}

/** Away from a mark, only the two ends of a file tell the byte orders apart. */
function isBigEndian(start: string, end: string): boolean {
  return /^(?:[\0-\x06][^\0-\x06]){2}/.test(start) || /^(?:[\0-\x06][^\0]){3}$/.test(end);
}

/** Where the narrow text ends that a run of text bytes starts with. It is `start` if there is none. */
function endOfNarrow(binary: string, start: number, runEnd: number, order: WideEncoding, startsLine: boolean): number {
  const marked = binary.slice(start, runEnd).search(/\n(?:\xff\xfe|\xfe\xff)/);
  if (marked >= 0) return start + marked + 1;
  const isNarrow = (from: number, to: number): boolean =>
    looksNarrow(binary.slice(from, Math.min(to, from + SAMPLE_BYTES)), order);
  const isSure = isNarrow(start, runEnd);
  if (!isSure && !(startsLine && binary.slice(start, runEnd).includes('\n'))) return start;
  const accept = (end: number): number =>
    isSure || NARROW_LINE.test(binary.slice(Math.max(start, end - 4), end)) ? end : start;
  if (runEnd === binary.length) return accept(runEnd);
  if (binary.startsWith('\xfe\xff', runEnd - 2)) return accept(runEnd - 2);

  // The run may reach into the UTF-16 that follows, whose own letters show where its pairs of bytes start.
  const sign = binary.slice(runEnd - 1, runEnd + SAMPLE_BYTES).search(WIDE_SIGN);
  const inStep = sign < 0 ? binary.length : runEnd + sign - Number(order === 'utf-16le');
  const last = runEnd - ((runEnd - inStep) & 1);
  for (let end = last; end > Math.max(start, last - 256); end -= 2) {
    if (binary[end - 1] !== '\n' && !MARK.test(binary.slice(end, end + 2))) continue;
    const isAsciiLine = /^[ -~]{4,}$/.test(binary.slice(end, last)) && binary[runEnd] === '\0';
    if (isAsciiLine || isNarrow(end, last)) break;
    return accept(end);
  }
  return isSure ? last : start;
}

/** Compares what the bytes cost, in rough bits, as narrow text and as UTF-16. */
function looksNarrow(binary: string, order: WideEncoding): boolean {
  if (binary.length < 8) return false;
  const bytes = Buffer.from(binary, 'latin1');
  const isUtf8 = !bytes.toString().slice(0, -3).includes('\ufffd');
  // A row of symbols from a private font is neither.
  if (!isUtf8 && !/[ \n]./s.test(binary)) return false;
  const narrowCost = (byte: number): number => {
    if (byte === 0x20 || (byte >= 0x61 && byte <= 0x7a)) return 5;
    return isUtf8 && byte >> 6 === 2 ? 4 : byte > 0xa0 ? 6 : 7;
  };
  for (let at = 0, lead = 0; at + 1 < bytes.length; at += 2) {
    const unit = order === 'utf-16le' ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
    lead = Math.max(0, lead + wideCost(unit) - narrowCost(bytes[at]) - narrowCost(bytes[at + 1]));
    if (lead >= ENOUGH_BITS) return true;
  }
  return false;
}

/** Each range of code units ends before its number. The cheap ones are Indic, punctuation, kana and full-width. */
const WIDE_COSTS: readonly (readonly [end: number, bits: number])[] = [
  [0x2065, 9],
  [0x2190, 22],
  [0x2900, 12],
  [0x3000, 22],
  [0x3400, 10],
  [0x4e00, 22],
  [0xa000, 13],
  [0xac00, 22],
  [0xd800, 13],
  [0xe000, 11],
  [0xfb00, 22],
  [0x10000, 11],
];

function wideCost(unit: number): number {
  return unit === 0x0a0d ? 22 : (WIDE_COSTS.find(([end]) => unit < end)?.[1] ?? 0);
}
