// The backslash escapes of JSON, YAML and programming languages, as they turn up in logs.
import { isUtf8 } from 'node:buffer';
import { type MappedText, replaceMapped } from '../core/text/mapped-text';

const ESCAPE =
  /\\(?:u([\da-fA-F]{4})|u\{([\da-fA-F]{1,6})\}|U([\da-fA-F]{8})|(x[\da-fA-F]{2}(?:\\x[\da-fA-F]{2}){0,999})|(\r?\n[ \t]*)|([nrtfb"'\\/ ]))/g;
const LETTERS: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', f: '\f', b: '' };
const JSON_LETTERS = { ...LETTERS, b: '\b' };
const CHARACTER_ESCAPE = /\\(?:u[\da-fA-F]{4}|x[89a-fA-F][\da-fA-F])/g;
/** Source code has a few. Prose with accents, or in another script, has dozens. */
const MANY = 12;

export function readEscapes(source: string): MappedText {
  return unescape(source, source.includes('\\u001b[') ? JSON_LETTERS : LETTERS);
}

/** Here `\b` is surely a backspace. In a log with no terminal codes it is more often a part of a Windows path. */
export function readJsonString(source: string): MappedText {
  return unescape(source, JSON_LETTERS);
}

function unescape(source: string, letters: typeof LETTERS): MappedText {
  return replaceMapped(source, ESCAPE, ([, codeUnit, braced, long, run, lineEnd, single]) => {
    if (lineEnd) return '';
    if (single) return letters[single] ?? single;
    if (run) {
      const bytes = Buffer.from(run.replace(/[\\x]/g, ''), 'hex');
      return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
    }
    const codePoint = parseInt(codeUnit ?? braced ?? long, 16);
    return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : undefined;
  });
}

export function hasManyEscapes(text: string): boolean {
  CHARACTER_ESCAPE.lastIndex = text.indexOf('\\');
  if (CHARACTER_ESCAPE.lastIndex < 0) return false;
  for (let count = 0; count < MANY; count++) if (!CHARACTER_ESCAPE.test(text)) return false;
  return true;
}
