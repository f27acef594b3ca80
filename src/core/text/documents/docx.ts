import { unzipSync } from 'fflate';
import { Parser } from 'htmlparser2';
import { FiligreeError } from '../../errors';
import { checkContainerSize, checkTextSize } from '../limits';
import type { ExtractedText } from './extracted-text';

const BODY = /^word\/document\d*\.xml$/;
const NOTES = /^word\/(foot|end)notes\.xml$/;

const CHARACTERS = new Map([
  ['tab', '\t'],
  ['br', '\n'],
  ['cr', '\n'],
  ['noBreakHyphen', '-'],
]);
/** Tab stop definitions, the old copy of moved text, and the second copy of a text box. */
const NOT_CONTENT = ['pPr', 'moveFrom', 'Fallback'];

/** The body, then the footnotes and endnotes, as they read with tracked changes accepted. */
export function readDocx(bytes: Uint8Array, source: string): ExtractedText {
  const parts = unzipParts(bytes, source);
  const names = Object.keys(parts).sort();
  if (!names.some((name) => BODY.test(name))) throw damaged(source);
  const text = names.map((name) => textOf(parts[name])).join('');
  checkTextSize(text.length, `The text of ${source}`);
  return { text, format: 'docx' };
}

function unzipParts(bytes: Uint8Array, source: string): Record<string, Uint8Array> {
  let unpacked = 0;
  try {
    return unzipSync(bytes, {
      filter: ({ name, originalSize }) => {
        if (!BODY.test(name) && !NOTES.test(name)) return false;
        checkContainerSize((unpacked += originalSize), `${source}, when unpacked,`);
        return true;
      },
    });
  } catch (error) {
    throw error instanceof FiligreeError ? error : damaged(source);
  }
}

function damaged(source: string): FiligreeError {
  return new FiligreeError('bad-input', `${source} is damaged or is not a Word document. Save it again as .docx.`);
}

function textOf(xml: Uint8Array): string {
  const pieces: string[] = [];
  const localName = (tag: string): string => tag.slice(tag.indexOf(':') + 1);
  let inText = false;
  let skipDepth = 0;
  const parser = new Parser(
    {
      onopentagname(tag: string): void {
        const name = localName(tag);
        if (skipDepth > 0 || NOT_CONTENT.includes(name)) skipDepth++;
        else if (name === 't') inText = true;
        else pieces.push(CHARACTERS.get(name) ?? '');
      },
      ontext(text: string): void {
        if (inText) pieces.push(text);
      },
      onclosetag(tag: string): void {
        inText = false;
        if (skipDepth > 0) skipDepth--;
        else if (localName(tag) === 'p') pieces.push('\n\n');
      },
    },
    { xmlMode: true },
  );
  parser.end(new TextDecoder(xml[0] === 0xff ? 'utf-16le' : 'utf-8').decode(xml));
  return pieces.join('');
}
