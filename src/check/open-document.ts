// The first half of every check: from a file or a text to the forms that finders read.
import { hash } from 'node:crypto';
import type { Span } from '../core/detection/report';
import { Views } from '../core/detection/views';
import type { Digest } from '../core/export/located-report';
import { Subject } from '../core/schemes/scheme';
import type { ExtractedText, Readable } from '../core/text/document';
import { MappedText } from '../core/text/mapped-text';
import type { SignMemory } from '../core/text/versions';
import { parseTokenIds } from '../core/tokenizer/tokens';
import type { Allowance } from '../formats/allowance';
import type { Memory } from '../formats/format';
import { readDocument, readSource, type TextSource } from '../formats/read';

/** What is known of the file that a text was taken out of. */
export type FileFacts = Omit<ExtractedText, 'text'> & Digest;

export interface OpenDocument extends ExtractedText, Readable, Digest {
  /** What the finders read. */
  readonly views: Views;
  /** Present if that is not the whole of `text`. */
  readonly excerpt?: Excerpt;
  /** Present for a document that is being edited. */
  readonly signs?: SignMemory;
}

/** The stretches of a document that are checked, joined into one text. */
export interface Excerpt {
  readonly map: MappedText;
  /** No finding may lie outside these. They are in order, and hold the stretches. */
  readonly bounds: readonly Span[];
}

export interface GivenText extends TextSource {
  readonly file?: FileFacts;
}

export interface SourcePart extends GivenText {
  /** All of the text, if absent. The offsets of a result count from its start. */
  readonly part?: Span;
}

export interface Above {
  readonly source: string;
  readonly readable: string;
}

export interface Earlier {
  readonly views?: Views;
  readonly memory: Memory;
}

export async function openFile(
  bytes: Uint8Array,
  name: string,
  encoding?: string,
  allowance?: Allowance,
): Promise<OpenDocument> {
  const read = await readDocument(bytes, name, encoding, allowance);
  return Object.assign(read, {
    sha256: hash('sha256', bytes),
    views: new Views(new Subject(read.text), read.readable),
  });
}

/** An editor gives the subject that it has kept up to date, and what it has of the last version, so that little is read again. */
export async function openText(
  source: GivenText,
  subject: Subject = new Subject(source.text),
  earlier?: Earlier,
): Promise<OpenDocument> {
  const { text, file } = source;
  const read = await readSource(source, earlier?.memory);
  const unread = [...new Set([...(file?.unread ?? []), ...(read.unread ?? [])])];
  return {
    text,
    format: 'text',
    ...file,
    ...read,
    ...(unread.length > 0 && { unread }),
    views: new Views(subject, read.readable, earlier?.views),
    ...(earlier && { signs: earlier.memory.signs }),
  };
}

/** A part is read with the whole, which tells what its markup means. `before` is what stands above it. */
export async function openPart({ part, ...source }: SourcePart): Promise<OpenDocument & { readonly before?: Above }> {
  const whole = await openText(source);
  if (!part) return whole;
  const [text, readable] = [source.text.slice(part.start, part.end), whole.readable.within(part)];
  const before = {
    source: source.text.slice(0, part.start),
    readable: whole.readable.text.slice(0, whole.readable.fromSource(part).start),
  };
  return { ...whole, text, readable, before, views: new Views(new Subject(text), readable) };
}

/** Reads a document's text as a JSON array of token ids. */
export function asTokenIds(document: OpenDocument, name: string): OpenDocument {
  const { text } = document;
  const views = new Views(new Subject(text, undefined, parseTokenIds(text, name)));
  return { ...document, markup: undefined, readable: MappedText.over(text), views };
}
