import { unescape } from 'node:querystring';
import { type Entry, fromBufferPromise, type ZipFile } from 'yauzl';
import { FiligreeError } from '../core/errors';
import { countMembers, newAllowance, spend } from './allowance';
import type { FileContext } from './format';

/** A larger part is measured before it is kept, so that one over the limit takes no memory. */
const KEPT_AT_ONCE = 32 * 1024 * 1024;
const LOCAL_HEADER_BYTES = 30;

/** The parts of a packaged document. What counts against the limit is the bytes that come out, whatever is declared. */
export class Zip {
  private constructor(
    private readonly zip: ZipFile,
    /** By name in lower case, as Office compares them. */
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly file: FileContext,
  ) {}

  /** Runs `read`, and words anything that goes wrong as damage to a file of this `kind`. */
  static async read<T>(bytes: Buffer, file: FileContext, kind: string, read: (zip: Zip) => Promise<T>): Promise<T> {
    try {
      const zip = await openZip(bytes);
      const entries = await entriesOf(bytes, file.name);
      const named = entries.map(
        (entry) => [entry.fileNameRaw.toString().replaceAll('\\', '/').toLowerCase(), entry] as const,
      );
      return await read(new Zip(zip, new Map(named), file));
    } catch (error) {
      if (error instanceof FiligreeError) throw error;
      throw new FiligreeError('bad-input', `${file.name} is damaged or is not ${kind}. Save it again.`);
    }
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  has(name: string): boolean {
    return this.entries.has(name.toLowerCase());
  }

  async bytesOf(name: string): Promise<Buffer> {
    const entry = this.entries.get(name.toLowerCase());
    if (!entry) throw new Error(`There is no part named ${name}.`);
    let [chunks, size]: [Buffer[], number] = [[], 0];
    for await (const chunk of this.unpack(entry)) {
      spend(this.file.allowance, chunk.length);
      if ((size += chunk.length) <= KEPT_AT_ONCE) chunks.push(chunk);
      else chunks = [];
    }
    if (size > KEPT_AT_ONCE) for await (const chunk of this.unpack(entry)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async textOf(name: string): Promise<string> {
    const bytes = await this.bytesOf(name);
    return new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8').decode(bytes);
  }

  private async *unpack(entry: Entry): AsyncIterable<Buffer> {
    yield* await this.zip.openReadStreamPromise(entry);
  }
}

/** The list is read to tell what kind of file a zip is, and then again by that kind's reader. */
const listed = new WeakMap<Buffer, Entry[]>();

export async function entriesOf(bytes: Buffer, name: string): Promise<Entry[]> {
  const known = listed.get(bytes);
  if (known) return known;
  const zip = await openZip(bytes);
  countMembers(newAllowance(name), zip.entryCount);
  const entries: Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  requireApart(entries, name);
  listed.set(bytes, entries);
  return entries;
}

/** A stream for each of thousands of small entries would take longer than checking them. */
export function packedBytesOf(zip: Buffer, { relativeOffsetOfLocalHeader: at, compressedSize }: Entry): Buffer {
  const start = at + LOCAL_HEADER_BYTES + zip.readUInt16LE(at + 26) + zip.readUInt16LE(at + 28);
  return zip.subarray(start, start + compressedSize);
}

function openZip(bytes: Buffer): Promise<ZipFile> {
  return fromBufferPromise(bytes, { decodeStrings: false, validateEntrySizes: false });
}

/** No program writes entries that share their bytes, except to make a small file unpack to a huge one. */
function requireApart(entries: readonly Entry[], name: string): void {
  let reached = 0;
  for (const entry of entries.toSorted((a, b) => a.relativeOffsetOfLocalHeader - b.relativeOffsetOfLocalHeader)) {
    if (entry.relativeOffsetOfLocalHeader < reached)
      throw new FiligreeError('bad-input', `${name} is damaged: its parts overlap. Save it again.`);
    reached = entry.relativeOffsetOfLocalHeader + LOCAL_HEADER_BYTES + entry.compressedSize;
  }
}

/** The name of the part that a link in the part `from` points to. */
export function resolvePart(from: string, link: string): string {
  return unescape(new URL(link.replaceAll('\\', '/'), `part:/${from}`).pathname.slice(1));
}
