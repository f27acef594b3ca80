import { parse } from 'lossless-json';
import { FiligreeError, toFailure } from '../errors';
import { decodeText } from '../text/decode';
import { escapeCodeUnit } from '../text/escapes';
import { lineLocator } from '../text/lines';
import { type Key, KEY_CURE, validateKey } from './key';

const MAX_KEY_FILE_BYTES = 1_000_000;

/** Call before reading a file, so that a wrong choice of file is refused at once. */
export function requireKeyFileSize(size: number, source: string): void {
  if (size > MAX_KEY_FILE_BYTES) throw notAKey(source, 'it is over 1 MB');
}

/** `source` names the file in errors, which never quote its contents. */
export function parseKeyFile(bytes: Uint8Array, source: string): Key {
  const value = parseSecretJson(bytes, source);
  if (
    typeof value === 'object' &&
    value !== null &&
    !('filigree' in value) &&
    !('params' in value) &&
    Object.keys(value).length > 0
  ) {
    throw new FiligreeError(
      'bad-key',
      `${source} is not a key file: "filigree" must be 1. If it is another system's configuration, import it first.`,
    );
  }
  return validateKey(value, source);
}

/** An integer too large for a double becomes a bigint, since 64-bit keys must be read exactly. */
export function parseSecretJson(bytes: Uint8Array, source: string): unknown {
  const parseNumber = (digits: string): number | bigint =>
    /^-?\d{16,40}$/.test(digits) && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
  let text = '';
  try {
    text = fromPython(decodeKeyFile(bytes, source));
    return parse(text, null, parseNumber);
  } catch (error) {
    if (/^\s*\{.*\}\s*\n\s*\{/.test(text))
      throw new FiligreeError(
        'bad-key',
        `${source} holds several configurations, one on each line. Save the one you want by itself.`,
      );
    // Only the position is taken from the parser's message, which quotes the file.
    const position = /at position (\d+)$/.exec(toFailure(error).message)?.[1];
    const place = position === undefined ? '' : ` at line ${lineLocator(text)(Number(position)).line}`;
    throw notAKey(source, bytes.length === 0 ? 'it is empty' : `it is not valid JSON${place}`);
  }
}

/** MarkMyWords keeps its settings as Python prints them. */
function fromPython(text: string): string {
  if (!/^\s*\{\s*'/.test(text)) return text;
  const words: Readonly<Record<string, string>> = { True: 'true', False: 'false', None: 'null' };
  return text.replace(
    /'([^'\\\n]*)'|\b(?:True|False|None)\b/g,
    (found, quoted?: string) => words[found] ?? JSON.stringify(quoted),
  );
}

export function formatKeyFile(key: Key): string {
  // Plain ASCII survives any console's code page, as in PowerShell's `>`.
  return `${JSON.stringify(key, undefined, 2).replace(/[\x80-\uffff]/g, escapeCodeUnit)}\n`;
}

function decodeKeyFile(bytes: Uint8Array, source: string): string {
  try {
    return decodeText(bytes, source).text;
  } catch {
    // Only the name can be outside ASCII, so Notepad's usual code page is a harmless guess.
    return decodeText(bytes, source, 'windows-1252').text;
  }
}

function notAKey(source: string, reason: string): FiligreeError {
  return new FiligreeError('bad-key', `${source} is not a key file: ${reason}. ${KEY_CURE}`);
}
