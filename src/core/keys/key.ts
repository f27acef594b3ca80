import { createHash, randomBytes, scryptSync } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { FiligreeError } from '../errors';
import { isJsonObject } from '../json';
import { once } from '../once';
import { canonicalDevice, DEVICE_FORMS } from '../random/torch-devices';
import { MAX_PERMUTATION } from '../random/torch-generator';
import { DEFAULT_SCHEME, schemeNamed } from '../schemes';
import type { ServerMark } from '../schemes/scheme';
import { whole } from '../schemes/seeded/fields';

/** A key, exactly as a key file holds it. `params` holds the secret. */
export interface Key extends KeyModel {
  readonly filigree: 1;
  readonly name: string;
  readonly scheme: string;
  readonly params: unknown;
  /** The relative path that the key's file gave, where `tokenizer` has since been made absolute. */
  readonly tokenizerWrittenAs?: string;
}

/** What a key for a token scheme says of the model that writes with it. */
export interface KeyModel {
  /** A Hub id or a folder. */
  readonly tokenizer?: string;
  readonly vocabSize?: number;
  /** Where PyTorch's generator ran. */
  readonly device?: string;
}

export const KEY_CURE = 'Correct it, or restore the file from your backup.';

export const MAX_NAME_LENGTH = 80;

const keyName = z
  .string('must be text')
  .trim()
  .min(1, 'must not be empty')
  .max(MAX_NAME_LENGTH, `must be at most ${MAX_NAME_LENGTH} characters`)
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

const TOKENIZER = 'must be a Hub id or a folder';

const keyModel = once(() => {
  const tokenizer = z
    .string(TOKENIZER)
    .regex(/^[^\p{Cc}]{1,1024}$/u, TOKENIZER)
    .optional();
  return z.object({
    tokenizer,
    tokenizerWrittenAs: tokenizer,
    vocabSize: whole(2, MAX_PERMUTATION).optional(),
    device: z
      .string(`must be ${DEVICE_FORMS}`)
      .transform(canonicalDevice)
      .pipe(z.string(`must be ${DEVICE_FORMS}`))
      .optional(),
  });
});

export function createKey(name: string, scheme: string = DEFAULT_SCHEME, model: KeyModel = {}): Key {
  const problem = keyNameProblem(name);
  if (problem) throw new FiligreeError('bad-key', problem);
  return validateKey(
    { filigree: 1, name, scheme, params: schemeNamed(scheme).createParams(randomBytes), ...model },
    'This',
  );
}

export function marksTokens({ scheme }: Pick<Key, 'scheme'>): boolean {
  return schemeNamed(scheme).unit === 'token';
}

/** Undefined if no server has the key's scheme built in. */
export function serverMarkOf({ scheme, params }: Key): ServerMark | undefined {
  return schemeNamed(scheme).serverMark?.(params);
}

/** Whether anyone can forge the key's mark. */
export function isPublic({ scheme, params }: Key): boolean {
  return schemeNamed(scheme).isPublic(params);
}

export function keyNameProblem(name: string): string | undefined {
  const { error } = keyName.safeParse(name);
  return error && `A key's name ${error.issues[0].message}.`;
}

export function validateKey(value: unknown, source: string): Key {
  if (isJsonObject(value) && Number.isSafeInteger(value.filigree) && (value.filigree as number) > 1) {
    throw new FiligreeError('bad-key', `${source} was made by a newer Filigree. Update Filigree to use it.`);
  }
  const file = checked(keyFile, value, [], source);
  const schema = schemeNamed(file.scheme).params;
  if (!marksTokens(file)) return { ...file, params: checked(schema, file.params, ['params'], source) };

  // Other systems keep these two among their parameters.
  const { device, vocab_size: vocabSize, ...params } = file.params;
  const model = checked(keyModel(), { device, vocabSize, ...withoutBlanks(value as object) }, [], source);
  return { ...file, params: checked(schema, params, ['params'], source), ...withoutBlanks(model) };
}

function withoutBlanks<T extends object>(fields: T): Partial<T> {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined && value !== null),
  ) as Partial<T>;
}

function checked<T>(schema: z.ZodType<T>, value: unknown, path: readonly string[], source: string): T {
  // Compiling a parser would take longer than parsing one key.
  const result = schema.safeParse(value, { jitless: true });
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

const slowFingerprints = new LRUCache<string, string>({ max: 256 });

/** Identifies a key in reports without giving it away. Renaming a key or moving its file keeps its fingerprint. */
export function fingerprintOf(key: Key): string {
  const { tokenizerWrittenAs: tokenizer } = key;
  const digest = digestOf(tokenizer === undefined ? key : { ...key, tokenizer });
  if (!marksTokens(key)) return digest.slice(0, 16);
  // Other systems' secrets are often small numbers. A slow hash makes a guess no cheaper to test than on marked text.
  const fingerprint = slowFingerprints.get(digest) ?? scryptSync(digest, 'filigree', 8, { N: 4096 }).toString('hex');
  slowFingerprints.set(digest, fingerprint);
  return fingerprint;
}

/** The key as if its file had named the tokenizer by its full path, which then counts in its fingerprint. */
export function tiedToFolder(key: Key): Key {
  const tied = { ...key };
  delete tied.tokenizerWrittenAs;
  return tied;
}

const digests = new WeakMap<Key, string>();

/** The same for keys that mark alike. Guard it like the secret. */
export function digestOf(key: Key): string {
  const known = digests.get(key);
  if (known) return known;
  const model = marksTokens(key) ? [key.tokenizer, key.vocabSize, key.device] : [];
  const fields = ['filigree key fingerprint', key.scheme, key.params, ...model];
  const digest = createHash('sha256').update(JSON.stringify(fields)).digest('hex');
  digests.set(key, digest);
  return digest;
}

export function noKeyError(): FiligreeError {
  return new FiligreeError('bad-key', 'There is no key to look for. Create or import one.');
}
