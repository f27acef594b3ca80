import { FiligreeError } from '../../core/errors';

/** In the order of their numbers, from 1. */
export const MODES = [
  'REAL_NUMBER',
  'LETTERS_LOWER_CASE',
  'LETTERS_UPPER_CASE',
  'LETTERS_MIXED_CASE',
  'ALPHA_NUMERICAL',
  'ALPHA_NUMERICAL_SPECIAL',
  'UNICODE',
] as const;
export type Mode = (typeof MODES)[number];

/** In characters. The format has no limit, but the time to change a number's base grows with its square. */
export const MAX_MESSAGE_LENGTH = 4096;

interface Coding {
  readonly takes: string;
  readonly pattern: RegExp;
  encode(message: string): bigint;
  decode(value: bigint): string;
}

const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();
const ASCII = String.fromCharCode(...Array.from({ length: 127 }, (_, index) => index + 1));

const CODINGS: Record<Mode, Coding> = {
  REAL_NUMBER: { takes: 'the digits 0 to 9', pattern: /^[0-9]+$/, encode: BigInt, decode: String },
  LETTERS_LOWER_CASE: { takes: 'a to z', pattern: /^[a-z]+$/, ...numbered(LOWER, 32) },
  LETTERS_UPPER_CASE: { takes: 'A to Z', pattern: /^[A-Z]+$/, ...numbered(UPPER, 32) },
  LETTERS_MIXED_CASE: { takes: 'a to z and A to Z', pattern: /^[a-zA-Z]+$/, ...numbered(ASCII.slice(64), 64) },
  ALPHA_NUMERICAL: {
    takes: 'ASCII letters and digits',
    pattern: /^[0-9a-zA-Z]+$/,
    ...numbered(`0123456789${UPPER}${LOWER}`, 64),
  },
  ALPHA_NUMERICAL_SPECIAL: { takes: 'ASCII from ! to ~, with no space', pattern: /^[!-~]+$/, ...numbered(ASCII, 128) },
  UNICODE: {
    takes: 'one or more whole characters',
    pattern: /^\P{Cs}+$/u,
    encode: (message) => fromDigits([...Buffer.from(message)], 256),
    decode: (value) => Buffer.from(toDigits(value, 256)).toString(),
  },
};

/** Each character is one digit: its place in `alphabet`, from 1. */
function numbered(alphabet: string, base: number): Pick<Coding, 'encode' | 'decode'> {
  const digitOf = (character: string): number => alphabet.indexOf(character) + 1;
  const characterOf = (digit: number): string => alphabet.charAt(digit - 1);
  return {
    encode: (message) => fromDigits(Array.from(message, digitOf), base),
    decode: (value) => toDigits(value, base).map(characterOf).join(''),
  };
}

/** `subject` names the string in an error. */
export function toNumber(message: string, mode: Mode, subject: string): bigint {
  const coding = CODINGS[mode];
  if (message.length > MAX_MESSAGE_LENGTH) {
    throw new FiligreeError('too-large', `${subject} is over ${MAX_MESSAGE_LENGTH} characters long. Shorten it.`);
  }
  if (!coding.pattern.test(message)) {
    throw new FiligreeError('bad-input', `${subject} must be ${coding.takes} in mode ${mode}. Change it or the mode.`);
  }
  return coding.encode(message);
}

/** Undefined if no message of this mode has that number. */
export function toMessage(value: bigint, mode: Mode): string | undefined {
  const coding = CODINGS[mode];
  const message = coding.decode(value);
  return coding.pattern.test(message) && coding.encode(message) === value ? message : undefined;
}

/** The most significant first. */
export function toDigits(value: bigint, base: number): number[] {
  const digits: number[] = [];
  for (let rest = value; rest > 0n || digits.length === 0; rest /= BigInt(base))
    digits.push(Number(rest % BigInt(base)));
  return digits.reverse();
}

export function fromDigits(digits: readonly number[], base: number): bigint {
  return digits.reduce((value, digit) => value * BigInt(base) + BigInt(digit), 0n);
}
