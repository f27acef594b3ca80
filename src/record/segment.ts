// One file of a record. It never changes once it is written. The format is frozen: docs/record.md defines it.
import { createHash } from 'node:crypto';
import { FiligreeError } from '../core/errors';
import { once } from '../core/once';
import { type Contents, type Embedder, type Entry, PRINT_BYTES } from './contents';

const MAGIC = 'FILIGREE RECORD\0';
const VERSION = 1;
const LEAD_BYTES = MAGIC.length + 8;
const CHECKSUM_BYTES = 16;
const ENTRY_BYTES = 30;
const ID_BYTES = 8;
/** A search reads a page at a time, so that its cost hardly grows with the file. */
const PAGE_BYTES = 4096;
const PAGE_ANCHORS = PAGE_BYTES / 8;

/** In the order of the file. */
const SECTIONS = ['fences', 'anchors', 'checks', 'entries', 'labels', 'dropped', 'prints'] as const;
type Section = (typeof SECTIONS)[number];

interface Header {
  readonly key: string;
  readonly embedder?: Embedder;
  readonly bytes: Readonly<Record<Section, number>>;
}

export function encodeSegment(contents: Contents, keyFingerprint: string): Buffer {
  const { entries, anchors, checks, prints, dropped, embedder } = contents;
  const labels = new Map([...new Set(entries.map(({ label }) => label))].map((label, at) => [label, at]));
  const rows = Buffer.alloc(ENTRY_BYTES * entries.length);
  let [grams, sentences] = [0, 0];
  entries.forEach((entry, index) => {
    const at = ENTRY_BYTES * index;
    rows.write(entry.id, at, 'hex');
    rows.writeUIntLE(entry.time, at + 8, 6);
    const numbers = [labels.get(entry.label) ?? 0, entry.words, (grams += entry.grams), (sentences += entry.sentences)];
    numbers.forEach((number, field) => rows.writeUInt32LE(number, at + 14 + 4 * field));
  });
  const fences = new Uint32Array(Math.ceil(anchors.length / 2 / PAGE_ANCHORS));
  const sections: Record<Section, ArrayBufferView> = {
    fences: fences.map((_, page) => anchors[2 * PAGE_ANCHORS * page + 1]),
    anchors,
    checks,
    entries: rows,
    labels: Buffer.from(JSON.stringify([...labels.keys()])),
    dropped: Buffer.from(dropped.join(''), 'hex'),
    prints,
  };
  const bytes = Object.fromEntries(SECTIONS.map((name) => [name, sections[name].byteLength]));
  const header = Buffer.from(JSON.stringify({ key: keyFingerprint, embedder, bytes }));
  const file = Buffer.concat([
    Buffer.from(MAGIC),
    ...[Uint32Array.of(VERSION, header.length), header, ...SECTIONS.map((name) => sections[name])].map(
      ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength),
    ),
    Buffer.alloc(CHECKSUM_BYTES),
  ]);
  checksumOf(file).copy(file, file.length - CHECKSUM_BYTES);
  return file;
}

function checksumOf(file: Buffer): Buffer {
  return createHash('sha256').update(file.subarray(0, -CHECKSUM_BYTES)).digest().subarray(0, CHECKSUM_BYTES);
}

/** Gives bytes that start a buffer of their own. */
export type ReadBytes = (position: number, length: number) => Buffer;

export class Segment {
  private readonly header: Header;
  private readonly starts = {} as Record<Section, number>;
  private readonly anchorPages: (Uint32Array | undefined)[] = [];
  private readonly checkPages: (Uint8Array | undefined)[] = [];
  private readonly fences = once(() => wordsOf(this.section('fences')));
  private readonly rows = once(() => this.section('entries'));
  private readonly labels = once(() => this.parsed(this.section('labels')));
  readonly prints = once(() => wordsOf(this.section('prints')));
  readonly dropped = once(() => new Set(this.section('dropped').toString('hex').match(/.{16}/g)));

  /** The store sets `read` anew each time that it opens the file. */
  constructor(
    readonly path: string,
    readonly size: number,
    public read: ReadBytes,
  ) {
    const lead = read(0, Math.min(size, LEAD_BYTES));
    if (size < LEAD_BYTES || lead.toString('latin1', 0, MAGIC.length) !== MAGIC) throw this.damaged();
    if (lead.readUInt32LE(MAGIC.length) > VERSION)
      throw new FiligreeError('bad-setting', `${path} was made by a newer Filigree. Update Filigree to use it.`);
    let reached = LEAD_BYTES + lead.readUInt32LE(MAGIC.length + 4);
    if (reached > size) throw this.damaged();
    this.header = { ...(this.parsed(read(LEAD_BYTES, reached - LEAD_BYTES)) as Header) };
    for (const name of SECTIONS) [this.starts[name], reached] = [reached, reached + this.header.bytes?.[name]];
    if (reached + CHECKSUM_BYTES !== size || !isSound(this.header)) throw this.damaged();
  }

  get keyFingerprint(): string {
    return this.header.key;
  }

  get embedder(): Embedder | undefined {
    return this.header.embedder;
  }

  get entryCount(): number {
    return this.header.bytes.entries / ENTRY_BYTES;
  }

  /** Where the grams with this hash stand, oldest first. */
  placesOf(hash: number, most: number): number[] {
    const [fences, places] = [this.fences(), [] as number[]];
    let page = Math.max(0, firstReaching(fences.length, hash, (at) => fences[at]) - 1);
    for (; page < fences.length && fences[page] <= hash && places.length < most; page++) {
      const pairs = (this.anchorPages[page] ??= wordsOf(this.section('anchors', page)));
      let at = 2 * firstReaching(pairs.length / 2, hash, (pair) => pairs[2 * pair + 1]);
      for (; at < pairs.length && pairs[at + 1] === hash && places.length < most; at += 2) places.push(pairs[at]);
    }
    return places;
  }

  checkAt(place: number): number | undefined {
    if (place < 0 || place >= this.header.bytes.checks) return undefined;
    const page = Math.floor(place / PAGE_BYTES);
    return (this.checkPages[page] ??= this.section('checks', page))[place % PAGE_BYTES];
  }

  /** The index of the entry that holds this gram, or this sentence. */
  indexOf(unit: 'gram' | 'sentence', place: number): number {
    return firstReaching(this.entryCount, place + 1, (index) => this.endOf(unit, index));
  }

  endOf(unit: 'gram' | 'sentence', index: number): number {
    return index < 0 ? 0 : this.numberIn(index, unit === 'gram' ? 22 : 26);
  }

  entry(index: number): Entry {
    const label = (this.labels() as unknown[] | null)?.[this.numberIn(index, 14)];
    const [rows, at] = [this.rows(), ENTRY_BYTES * index];
    if (typeof label !== 'string') throw this.damaged();
    return {
      id: rows.toString('hex', at, at + ID_BYTES),
      time: rows.readUIntLE(at + 8, 6),
      label,
      words: this.numberIn(index, 18),
      grams: this.endOf('gram', index) - this.endOf('gram', index - 1),
      sentences: this.endOf('sentence', index) - this.endOf('sentence', index - 1),
    };
  }

  entries(): Entry[] {
    return Array.from({ length: this.entryCount }, (_, index) => this.entry(index));
  }

  /** Damage is refused here, so that it never spreads into a new file with a good checksum. */
  contents(): Contents {
    const file = this.read(0, this.size);
    if (!checksumOf(file).equals(file.subarray(-CHECKSUM_BYTES))) throw this.damaged();
    return {
      entries: this.entries(),
      checks: this.section('checks'),
      anchors: wordsOf(this.section('anchors')),
      prints: this.section('prints'),
      embedder: this.embedder,
      dropped: [...this.dropped()],
    };
  }

  private numberIn(index: number, offset: number): number {
    if (index >= this.entryCount) throw this.damaged();
    return this.rows().readUInt32LE(ENTRY_BYTES * index + offset);
  }

  private section(name: Section, page?: number): Buffer {
    const [from, length] = [PAGE_BYTES * (page ?? 0), this.header.bytes[name]];
    return this.read(this.starts[name] + from, page === undefined ? length : Math.min(PAGE_BYTES, length - from));
  }

  private parsed(bytes: Buffer): unknown {
    try {
      return JSON.parse(bytes.toString());
    } catch {
      throw this.damaged();
    }
  }

  private damaged(): FiligreeError {
    const cure = 'Restore it from a copy, or move it out of the folder to go on without its entries.';
    return new FiligreeError('bad-setting', `${this.path}, a file of the record, is damaged. ${cure}`);
  }
}

function isSound({ key, embedder, bytes }: Header): boolean {
  const units = { anchors: 8, checks: 1, entries: ENTRY_BYTES, labels: 1, dropped: ID_BYTES, prints: PRINT_BYTES };
  return (
    typeof key === 'string' &&
    /^[0-9a-f]{16}$/.test(key) &&
    (embedder === undefined || (typeof embedder?.source === 'string' && typeof embedder.probe === 'string')) &&
    Object.entries(units).every(([name, unit]) => bytes[name as Section] >= 0 && bytes[name as Section] % unit === 0) &&
    bytes.fences === 4 * Math.ceil(bytes.anchors / PAGE_BYTES)
  );
}

function wordsOf({ buffer, byteOffset, length }: Buffer): Uint32Array {
  return new Uint32Array(buffer, byteOffset, length / 4);
}

/** The first of `count` rising values that is at least `wanted`. */
function firstReaching(count: number, wanted: number, valueAt: (index: number) => number): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (valueAt(middle) < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
