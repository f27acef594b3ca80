// Field types for other systems' configurations. Each message completes "FIELD …" and never quotes the value.
import * as z from 'zod';
import type { DrawBytes } from '../../random/uniform';

/** The default key of lm-watermarking, and of the many systems that follow it. */
export const MILLIONTH_PRIME = 15485863;

export const MAX_CONTEXT = 64;

/** A 64-bit integer as it is stored: a number where that is exact, and otherwise decimal digits. */
export type Integer64 = number | string;

export function integer64(lowest: bigint = -(2n ** 63n), highest: bigint = 2n ** 64n - 1n): z.ZodType<Integer64> {
  return z.unknown().transform((value, context) => {
    const isExact = typeof value === 'bigint' || Number.isSafeInteger(value);
    const isDigits = typeof value === 'string' && /^-?\d{1,20}$/.test(value);
    const integer = isExact || isDigits ? BigInt(value as string) : undefined;
    if (integer !== undefined && integer >= lowest && integer <= highest) {
      return Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer);
    }
    const message = value === undefined ? 'is missing' : `must be a whole number from ${lowest} to ${highest}`;
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  });
}

export const signed64 = integer64(-(2n ** 63n), 2n ** 63n - 1n);

export function whole(lowest: number, highest: number): z.ZodInt {
  const message = `must be a whole number from ${lowest} to ${highest}`;
  const error = ({ input }: { input?: unknown }): string => (input === undefined ? 'is missing' : message);
  return z.int({ error }).min(lowest, message).max(highest, message);
}

export function real(lowest: number, highest: number): z.ZodNumber {
  const message = `must be a number from ${lowest} to ${highest}`;
  return z.number(message).min(lowest, message).max(highest, message);
}

const SHARE = 'must be a number above 0 and below 1';
export const share = z.number(SHARE).gt(0, SHARE).lt(1, SHARE);
export const bias = real(-1000, 1000);
export const threshold = z.number('must be a number');
export const flag = z.boolean('must be true or false');
/** A setting of the other system that changes neither how Filigree writes nor what it finds. */
export const unused = z.union([z.string().max(200), z.number(), z.boolean(), z.null()], 'must be one value').optional();

export function oneOf<const Choices extends readonly string[]>(...choices: Choices): z.ZodLiteral<Choices[number]> {
  return z.literal(choices, `must be ${choices.length > 1 ? 'one of ' : ''}${choices.join(', ')}`);
}

/** Odd, so that multiplying by it loses nothing. */
export function randomInteger(bits: number, draw: DrawBytes): string {
  return String((draw(8).readBigUInt64LE() >> BigInt(64 - bits)) | 1n);
}
