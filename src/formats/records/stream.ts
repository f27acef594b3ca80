import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { FiligreeError } from '../../core/errors';
import { StreamDecoder } from '../../core/text/stream-decoder';
import { explainFileError } from '../../files/file-errors';
import { delimiterOf } from '../csv';
import { fieldsOfRecord, type RawRecord } from './field';
import { lineSplitter, rowSplitter, type Splitter, valueSplitter } from './splitters';

export interface Log {
  readonly name: string;
  readonly bytes: AsyncIterable<Uint8Array>;
  readonly encoding?: string;
}

const HEAD_BYTES = 65_536;

/** The records of JSON Lines, a JSON array or a table, packed with gzip or not, as they arrive. */
export async function* recordsIn(log: Log, field: string): AsyncGenerator<RawRecord[]> {
  let splitter: Splitter | undefined;
  for await (const text of textOf(log)) yield (splitter ??= splitterFor(text, log.name, field)).push(text);
  if (splitter) yield splitter.end();
}

/** What could be given as a field, the likeliest first. */
export async function suggestFields(log: Log): Promise<string[]> {
  for await (const head of textOf(log)) {
    if (isTable(head, log.name)) {
      const options = {
        delimiter: delimiterOf(head),
        relax_column_count: true,
        relax_quotes: true,
        skip_records_with_error: true,
        to: 2,
      };
      const [names = [], first = []] = parse(head, options);
      const lengthIn = (name: string): number => first[names.indexOf(name)]?.length ?? 0;
      return names.filter(Boolean).sort((a, b) => lengthIn(b) - lengthIn(a));
    }
    const splitter = splitterFor(head, log.name, '');
    const [first] = [...splitter.push(head), ...splitter.end()];
    return first && 'json' in first ? fieldsOfRecord(first.json) : [];
  }
  return [];
}

function isTable(head: string, name: string): boolean {
  if (/\.([ct]sv|(nd)?jsonl?)(\.gz)?$/i.test(name)) return /sv(\.gz)?$/i.test(name);
  // A piece of a log may start with a broken line.
  return !/^(?:[^\n]*\n)?\s*(?:\{\s*["}]|\[\s*[[{"\]])/.test(head);
}

function splitterFor(head: string, name: string, field: string): Splitter {
  if (isTable(head, name)) return rowSplitter(field, /\.tsv(\.gz)?$/i.test(name) ? '\t' : delimiterOf(head), name);
  const lineEnd = head.includes('\n') || !head.includes('\r') ? '\n' : '\r';
  const [first, second = ''] = head
    .replace(/^(?:(?:```|\/\/|#).*\r?\n)+/, '')
    .trimStart()
    .split(lineEnd, 2)
    .map((line) => line.trimEnd());
  const isArray = first.startsWith('[') && !(first.endsWith(']') && second.startsWith('['));
  const spansLines = first.startsWith('{') && !first.endsWith('}') && /^[\s"]/.test(second);
  return isArray || spansLines ? valueSplitter(field, isArray) : lineSplitter(field, lineEnd);
}

/** The first piece is long enough to tell the format by. */
async function* textOf({ name, bytes, encoding }: Log): AsyncGenerator<string> {
  try {
    const packed = await peek(bytes, (head) => head.length >= 2);
    const isGzip = packed.head[0] === 0x1f && packed.head[1] === 0x8b;
    const plain = isGzip
      ? pipeline(Readable.from(packed.all), createGunzip({ chunkSize: HEAD_BYTES }), () => undefined)
      : packed.all;
    // Two lines are enough, so that a log that is still being written is answered at once.
    const isEnough = (start: Buffer): boolean => start.length >= HEAD_BYTES || wholeLinesIn(start) >= 2;
    const { head, all } = await peek(plain, isEnough);
    const decoder = new StreamDecoder(head, name, encoding);
    let text = '';
    for await (const chunk of all) {
      text += decoder.write(chunk);
      // A short log ends with its first piece, and the decoder may still hold its last line.
      if (chunk === head && !isEnough(head)) continue;
      yield text;
      text = '';
    }
    yield text + decoder.end();
  } catch (error) {
    if (error instanceof FiligreeError) throw error;
    if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw explainFileError(error, name);
    throw new FiligreeError('bad-input', `${name} is cut short or damaged, so its later records were not read.`);
  }
}

function wholeLinesIn(bytes: Buffer): number {
  return bytes
    .toString('latin1')
    .split('\n')
    .slice(0, -1)
    .filter((line) => /[^\s\0]/.test(line)).length;
}

/** Looks at the start of a stream. `all` gives the whole of it, with that start as its first piece. */
async function peek(
  stream: AsyncIterable<Uint8Array>,
  isEnough: (head: Buffer) => boolean,
): Promise<{ head: Buffer; all: AsyncIterable<Buffer> }> {
  const rest = stream[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next; !isEnough(head) && !(next = await rest.next()).done;) head = Buffer.concat([head, next.value]);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      for (let next; !(next = await rest.next()).done;)
        yield Buffer.from(next.value.buffer, next.value.byteOffset, next.value.length);
    } finally {
      await rest.return?.();
    }
  }
  return { head, all: all() };
}
