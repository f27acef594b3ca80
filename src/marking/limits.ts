import { FiligreeError } from '../core/errors';

export const DEFAULT_TARGET = 1e-8;
/** With dense choices, this many usually carry a mark. */
export const ENOUGH_WORDS = 150;
export const MAX_CHARACTERS = 100_000;
/** Dense choices take about three times the room of their text. */
export const MAX_CHOICES_CHARACTERS = 400_000;
/** A selection is parsed with its whole document. */
export const MAX_DOCUMENT_CHARACTERS = 1_000_000;
/** A Word file is mostly pictures. */
const MAX_FILE_BYTES = 64 * 2 ** 20;
const MAX_WORDINGS = 60_000;

export function requireMarkable(length: number, name: string, limit: number = MAX_CHARACTERS): void {
  if (length <= limit) return;
  throw new FiligreeError('too-large', `${name} is over ${limit.toLocaleString('en')} characters. Mark it in parts.`);
}

export function requireSmallFile(bytes: number, name: string): void {
  if (bytes > MAX_FILE_BYTES) throw new FiligreeError('too-large', `${name} is over 64 MB. Mark it in parts.`);
}

export function requireValidTarget(target: number): void {
  if (target > 0 && target < 1) return;
  throw new FiligreeError('bad-setting', 'The target must be a number above 0 and below 1, such as 1e-8.');
}

export function requireFewWordings(count: number): void {
  if (count <= MAX_WORDINGS) return;
  throw new FiligreeError(
    'too-large',
    `There are over ${MAX_WORDINGS.toLocaleString('en')} wordings. Mark the text in parts.`,
  );
}
