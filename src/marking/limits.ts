import { FiligreeError } from '../core/errors';

export const DEFAULT_TARGET = 1e-8;
const MAX_CHARACTERS = 100_000;
/** Dense choices take about three times the room of their text. */
export const MAX_CHOICES_CHARACTERS = 400_000;

export function checkMarkable(length: number, name: string, limit: number = MAX_CHARACTERS): void {
  if (length <= limit) return;
  throw new FiligreeError('too-large', `${name} is over ${limit.toLocaleString('en')} characters. Mark it in parts.`);
}

export function checkTarget(target: number): void {
  if (target > 0 && target < 1) return;
  throw new FiligreeError('bad-setting', 'The target must be a number above 0 and below 1, such as 1e-8.');
}

const PROGRAM_OR_DATA = new RegExp(
  String.raw`\.([cm]?[jt]sx?|pyi?|[ch](pp|xx)?|cc|cs|java|kts?|scala|go|rs|rb|php|swift|dart|lua|pl|r|sql|(ba|z)?sh|ps1|` +
    String.raw`s?css|vue|svelte|ya?ml|toml|ini|jsonl?|ndjson|[ct]sv|rtf|eml|mbox)$`,
  'i',
);

/** In these, any other word or comma may change what the file does. */
export function checkIsProse(name: string): void {
  if (!PROGRAM_OR_DATA.test(name)) return;
  throw new FiligreeError(
    'bad-input',
    `${name} is a program or data, which other wordings would break. Mark prose, and write code with --strength strong.`,
  );
}
