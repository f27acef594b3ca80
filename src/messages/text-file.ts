import iconv from 'iconv-lite';
import { FiligreeError } from '../core/errors';
import { requireText, decodeText, SNIFF_BYTES } from '../core/text/decode';
import { requireContainerSize } from '../core/limits';
import { readWithin } from '../files/read-within';
import { requireSafeDestination, saveFile } from '../files/replace-file';
import { packagedFormatOf, type ReadDocument, readDocument } from '../formats/read';
import { isNamedAsAudio } from './audio';
import type { Input, Output, SavedText } from './requests';

export interface TextFile {
  readonly text: string;
  /** Keeps the encoding and the byte-order mark. A legacy code page gives way to UTF-8 if the text needs it. */
  save(text: string, output: Output): Promise<SavedText>;
}

async function bytesOf({ path, bytes: piped, encoding }: Input): Promise<Uint8Array> {
  const bytes = piped ?? (await readWithin(path, (size) => requireContainerSize(size, path)));
  try {
    if (!packagedFormatOf(bytes, path)) requireText(Buffer.from(bytes.subarray(0, SNIFF_BYTES)), path, encoding);
    return bytes;
  } catch {
    const cure = piped ? 'Audio must be named as a file' : 'Messages go into text, WAV, FLAC and MP3';
    throw new FiligreeError('binary', `${path} holds binary data that Filigree cannot use here. ${cure}.`);
  }
}

/** A marked text may have been pasted into a file of any format. */
export async function readAnyText(input: Input): Promise<ReadDocument> {
  return readDocument(await bytesOf(input), input.path, input.encoding);
}

export async function openTextFile(input: Input): Promise<TextFile> {
  const { path } = input;
  const bytes = await bytesOf(input);
  const container = packagedFormatOf(bytes, path)?.name;
  if (container) {
    throw new FiligreeError(
      'bad-input',
      `${path} is a .${container} file, which Filigree reads but does not change. Use the text that it was made from.`,
    );
  }
  const { text, encoding, damaged } = decodeText(bytes, path, input.encoding);
  if (damaged) {
    throw new FiligreeError(
      'bad-input',
      `${path} has bytes that are not valid ${encoding}, and they would be lost. Repair it, or state its encoding.`,
    );
  }
  const isUnicode = /^(utf|ucs)/i.test(encoding);
  const byteOrderMark = isUnicode && iconv.encode('\ufeff', encoding);
  const addBOM = byteOrderMark && byteOrderMark.equals(bytes.subarray(0, byteOrderMark.length));
  return {
    text,
    async save(changed, output) {
      const keeps = isUnicode || addsOnlyAscii(text, changed);
      const content = keeps ? iconv.encode(changed, encoding, { addBOM }) : Buffer.from(changed);
      const convertedFrom = keeps ? undefined : encoding;
      if (output.path === undefined) return { content, convertedFrom };
      if (isNamedAsAudio(output.path))
        throw new FiligreeError('bad-input', `${path} is text, and ${output.path} is named as audio. Check the names.`);
      await requireSafeDestination(path, output.path, output.overwriteInput);
      await saveFile(output.path, content);
      return { convertedFrom };
    },
  };
}

function addsOnlyAscii(text: string, changed: string): boolean {
  const present = new Set(text);
  return [...new Set(changed)].every((character) => character < '\x80' || present.has(character));
}
