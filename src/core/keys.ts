import { createHash } from 'node:crypto';
import * as z from 'zod';
import { FiligreeError } from './errors';
import { DEFAULT_SCHEME, schemeNamed } from './schemes';

/** A key, exactly as a key file holds it. `params` holds the secret. */
export interface Key {
  readonly filigree: 1;
  readonly name: string;
  readonly scheme: string;
  readonly params: unknown;
}

export const KEY_CURE = 'Use the file as it was created or exported, or restore it from your backup.';

const keyName = z
  .string('must be text')
  .trim()
  .min(1, 'must not be empty')
  .max(80, 'must be at most 80 characters')
  .regex(/^[^\p{Cc}\p{Bidi_Control}]*$/u, 'must not hold control characters');

const keyFile = z.object(
  {
    filigree: z.literal(1, 'must be 1'),
    name: keyName.default('unnamed'),
    scheme: z.string('must name a scheme'),
    params: z.record(z.string(), z.unknown(), 'must be an object'),
  },
  'must be a JSON object',
);

export function createKey(name: string, scheme: string = DEFAULT_SCHEME): Key {
  const problem = keyNameProblem(name);
  if (problem) throw new FiligreeError('bad-key', problem);
  return { filigree: 1, name: name.trim(), scheme, params: schemeNamed(scheme).createParams() };
}

export function keyNameProblem(name: string): string | undefined {
  const { error } = keyName.safeParse(name);
  return error && `A key's name ${error.issues[0].message}.`;
}

export function validateKey(value: unknown, source: string): Key {
  if (z.object({ filigree: z.int().min(2) }).safeParse(value).success) {
    throw new FiligreeError('bad-key', `${source} was made by a newer Filigree. Update Filigree to use it.`);
  }
  const file = checked(keyFile, value, [], source);
  return { ...file, params: checked(schemeNamed(file.scheme).params, file.params, ['params'], source) };
}

function checked<T>(schema: z.ZodType<T>, value: unknown, path: readonly string[], source: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const field = [...path, ...issue.path].join('.');
  // A long field name may be a misplaced secret.
  const problem =
    issue.code === 'unrecognized_keys' ? `has the unknown field "${issue.keys[0].slice(0, 20)}"` : issue.message;
  throw new FiligreeError(
    'bad-key',
    `${source} is not a valid key: ${field ? `"${field}"` : 'it'} ${problem}. ${KEY_CURE}`,
  );
}

/** Identifies a key in reports without giving it away. Renaming a key keeps its fingerprint. */
export function fingerprintOf({ scheme, params }: Key): string {
  return createHash('sha256')
    .update(JSON.stringify(['filigree key fingerprint', scheme, params]))
    .digest('hex')
    .slice(0, 16);
}

export function noKeyError(): FiligreeError {
  return new FiligreeError('bad-key', 'There is no key to look for. Create or import one.');
}
