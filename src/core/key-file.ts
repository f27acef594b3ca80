import { FiligreeError } from './errors';
import { type Key, KEY_CURE, validateKey } from './keys';
import { decodeText } from './text/decode';

const MAX_KEY_FILE_BYTES = 1_000_000;

/** Call before reading a file, so that a wrong choice of file is refused at once. */
export function checkKeyFileSize(size: number, source: string): void {
  if (size > MAX_KEY_FILE_BYTES) throw notAKey(source, 'it is over 1 MB');
}

/** `source` names the file in errors, which never quote its contents. */
export function parseKeyFile(bytes: Uint8Array, source: string): Key {
  let value: unknown;
  try {
    value = JSON.parse(decodeKeyFile(bytes, source));
  } catch {
    throw notAKey(source, bytes.length === 0 ? 'it is empty' : 'it is not valid JSON');
  }
  return validateKey(value, source);
}

export function formatKeyFile(key: Key): string {
  // Plain ASCII survives any console's code page, as in PowerShell's `>`.
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(key, undefined, 2).replace(/[\x80-\uffff]/g, escape)}\n`;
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
