// The way from a file to its text, for everything that reads one.
import { isAscii } from 'node:buffer';
import iconv from 'iconv-lite';
import { FiligreeError, toFailure } from '../core/errors';
import { decodeText, SNIFF_BYTES } from '../core/text/decode';
import type { ExtractedText, Readable } from '../core/text/document';
import { requireTextSize } from '../core/limits';
import { MappedText } from '../core/text/mapped-text';
import { type Allowance, localAllowance, spend } from './allowance';
import { joinCutLines } from './cut-lines';
import { hasManyEscapes, readEscapes } from './escapes';
import type { FileContext, Markup, Memory, Packaged } from './format';
import { recoverMixed } from './misdecoded';
import { repairMisreading } from './misread';
import { mayHoldStream } from './streams/signs';
import { ANY_ARCHIVE, MARKUP, PACKAGED, UNMISTAKABLE } from './table';
import { readSpeltCodes, readTerminal } from './terminal';

/** A text with what tells its format. */
export interface TextSource {
  readonly text: string;
  readonly name?: string;
  readonly languageId?: string;
}

export type ReadDocument = ExtractedText & Readable;

/** A mail in a mail in a mail is common. */
const MAX_DEPTH = 8;
const MAX_NOTES = 20;
const HEAD_LENGTH = 4096;

/** A member of an archive is given the archive's allowance. */
export function readDocument(
  bytes: Uint8Array,
  name: string,
  encoding?: string,
  allowance: Allowance = localAllowance(name),
): Promise<ReadDocument> {
  return withNotes({ name, encoding, allowance }, (file) => readBytes(asBuffer(bytes), file));
}

export function readSource({ text, name = '', languageId }: TextSource, memory?: Memory): Promise<Readable> {
  requireTextSize(text.length, 'The text');
  memory?.startVersion();
  return withNotes({ name, memory, allowance: localAllowance(name) }, async (file) => {
    const mixed = recoverMixed(text, file.noteUnread, memory?.signs);
    if (!mixed) return readText(text, file, languageId);
    const read = await readText(mixed.recovered.text, file, languageId);
    return { repairedFrom: mixed.readAs, ...read, readable: mixed.recovered.readOn(read.readable) };
  });
}

export function packagedFormatOf(bytes: Uint8Array, name: string): Packaged | undefined {
  const head = headOf(bytes);
  if (head === '') return undefined;
  const isNamedAs = nameTest(name);
  return (
    PACKAGED.find((format) => isNamedAs(format) && format.needs?.test(head) !== false) ??
    PACKAGED.find(({ signature }) => signature?.test(head))
  );
}

/** Whether it is a zip, tar or gzip file that is no document by itself. */
export async function isArchive(bytes: Buffer, name: string): Promise<boolean> {
  return (await exactFormatOf(bytes, name)) === ANY_ARCHIVE;
}

/** The one packaged format that is text, so that a string can be of it. */
export function isNotebook(text: string, name: string): boolean {
  return packagedFormatOf(Buffer.from(text.slice(0, SNIFF_BYTES)), name)?.name === 'ipynb';
}

/** The first bytes of a zip may be those of a Word file that it holds. Only its own list of parts tells. */
async function exactFormatOf(bytes: Buffer, name: string): Promise<Packaged | undefined> {
  const format = packagedFormatOf(bytes, name);
  if (format !== ANY_ARCHIVE || bytes[0] !== 0x50) return format;
  const entries = await (await import('./zip')).entriesOf(bytes, name).catch(() => []);
  const parts = entries.map(({ fileNameRaw }) => fileNameRaw.toString('latin1'));
  return PACKAGED.find(({ part }) => part && parts.some((each) => part.test(each))) ?? format;
}

function markupOf(text: string, name: string, languageId?: string): Markup | undefined {
  const head = text.slice(0, HEAD_LENGTH);
  const startsAs = ({ signature }: Markup): boolean | undefined => signature?.test(head);
  const named = MARKUP.find(nameTest(name));
  return (
    (named && (UNMISTAKABLE.find(startsAs) ?? named)) ??
    MARKUP.find(startsAs) ??
    MARKUP.find(({ languages }) => languageId && languages?.includes(languageId))
  );
}

function nameTest(name: string): (format: Markup | Packaged) => boolean {
  const dot = name.lastIndexOf('.');
  const extension = dot < 0 ? '' : name.slice(dot + 1).toLowerCase();
  return ({ extensions }) => extensions.includes(extension);
}

/** Whether reading it could take far more memory or time than its size suggests. */
export function mayHoldFiles(bytes: Uint8Array, name: string): boolean {
  // A byte-order mark or a wide encoding would hide a signature.
  const head = headOf(bytes).replace(/^[\xbb-\xff]+|\0/g, '');
  return packagedFormatOf(bytes, name) !== undefined || markupOf(head, name)?.holdsFiles === true;
}

/** Like `decodeText`, but it heeds the encoding that a page or the like declares. */
export function decodeFile(bytes: Uint8Array, name: string, stated?: string): ReturnType<typeof decodeText> {
  return decodeText(bytes, name, stated, () => {
    const head = headOf(bytes);
    // Browsers read both of these as windows-1252, and authors rely on it.
    const declared = markupOf(head, name)
      ?.encodingIn?.(head)
      ?.replace(/^(iso-8859-1|us-ascii)$/i, 'windows-1252');
    return declared && !/^(utf|hex|base64)/i.test(declared) && iconv.encodingExists(declared) ? declared : undefined;
  });
}

async function readBytes(bytes: Buffer, file: FileContext): Promise<ReadDocument> {
  const packaged = await exactFormatOf(bytes, file.name);
  const extracted: ExtractedText = packaged
    ? { ...(await (await packaged.load())(bytes, file)), format: packaged.name }
    : Object.assign(decodeFile(bytes, file.name, file.encoding), { format: 'text' as const });
  requireTextSize(extracted.text.length, `The text of ${file.name}`);
  const isAsciiText = extracted.encoding === 'utf-8' && isAscii(bytes);
  // A spread would give each document a class of its own in V8, which slows a scan of many small files.
  return Object.assign(extracted, await readText(extracted.text, file, undefined, isAsciiText));
}

async function readText(
  text: string,
  file: FileContext,
  languageId?: string,
  isAsciiText?: boolean,
): Promise<Readable> {
  const output = await readOutput(text, markupOf(text, file.name, languageId));
  const { format } = output;
  let { read } = output;
  if (format) read = read.readOn(await (await format.load())(read.text, file));
  requireTextSize(read.text.length, `The text of ${file.name}`);
  // A program's output may have been pasted anywhere.
  const hasEscapes = hasManyEscapes(read.text);
  if (hasEscapes) read = read.readOn(readEscapes(read.text));
  if ((format ?? hasEscapes) && read.text !== text) read = await withStreamsJoined(readOn(read, readTerminal));
  read = readOn(read, readSpeltCodes);
  if (!format || format.name === 'escapes') read = readOn(read, joinCutLines);
  const repair =
    isAsciiText && read.isUnchanged && !format
      ? undefined
      : repairMisreading(read.text, file.noteUnread, file.memory?.signs);
  return {
    readable: repair ? read.readOn(repair.repaired) : read,
    ...(format && { markup: format.name }),
    ...(repair && { repairedFrom: repair.codePage }),
  };
}

/** Takes off what a terminal or a stream put around a text, and tells which markup is left. */
async function readOutput(text: string, given?: Markup): Promise<{ read: MappedText; format?: Markup }> {
  // A mail's parts come here one by one, and a recording's output is still in pieces.
  if (given?.holdsFiles || given?.name === 'asciicast') return { read: MappedText.over(text), format: given };
  const shown = readTerminal(text) ?? MappedText.over(text);
  const isNamedJson = given?.name === 'json';
  const format = shown.text !== text && (!given || isNamedJson) ? markupOf(shown.text, '') : given;
  // JSON's reader joins streams itself. A file is often named as JSON when it only has some in it.
  if (format?.name === 'json' && format.signature?.test(shown.text.slice(0, HEAD_LENGTH)))
    return { read: shown, format };
  const read = await withStreamsJoined(shown);
  return { read, format: read !== shown && isNamedJson ? undefined : format };
}

async function withStreamsJoined(read: MappedText): Promise<MappedText> {
  return mayHoldStream(read.text) ? readOn(read, (await import('./json')).readStream) : read;
}

function readOn(read: MappedText, reader: (source: string) => MappedText | undefined): MappedText {
  const next = reader(read.text);
  return next ? read.readOn(next) : read;
}

async function withNotes<T extends Readable>(
  { name, encoding, allowance, memory }: Omit<FileContext, 'noteUnread' | 'readInner'>,
  read: (file: FileContext) => Promise<T>,
): Promise<T> {
  const notes = new Set<string>();
  const noteUnread = (sentence: string): void =>
    void notes.add(notes.size < MAX_NOTES || notes.has(sentence) ? sentence : 'Further parts could not be read.');

  const contextOf = (fileName: string, depth: number): FileContext => ({
    name: fileName,
    encoding,
    allowance,
    memory,
    noteUnread,
    async readInner(contents, innerName) {
      spend(allowance, contents.length);
      try {
        if (depth === MAX_DEPTH) throw new FiligreeError('too-large', `${innerName} lies inside too many other files.`);
        const inner = contextOf(innerName, depth + 1);
        if (typeof contents === 'string') return (await readText(contents, inner)).readable;
        return MappedText.over((await readBytes(contents, inner)).readable.text, contents.length);
      } catch (error) {
        const { code, message } = toFailure(error);
        noteUnread(code === 'binary' ? `${innerName} is in a format that Filigree cannot read.` : message);
        return MappedText.over('', contents.length);
      }
    },
  });
  const result = await read(contextOf(name, 0));
  return notes.size > 0 ? { ...result, unread: [...notes] } : result;
}

function headOf(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('latin1', 0, SNIFF_BYTES);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
