import * as z from 'zod';
import { bias, flag, integer64, MAX_CONTEXT, oneOf, real, share, unused, whole } from '../seeded/fields';
import { unpackCodes } from './huffman';

/** Reading takes time and memory in proportion, since every shift is tried. */
const MAX_KEY_LENGTH = 2048;
const MAX_VERIFIERS = 16;
const CODES = 'must be the packed codes of a Huffman file';

const word = z.string('must be text').max(40, 'must be at most 40 characters');

const verifier = z.strictObject(
  {
    verifier: word.default('Theoretical'),
    empirical_method: word.default('regular'),
    log: flag.nullable().default(null),
    gamma: real(0, 1000).nullable().default(0),
  },
  'must be an object',
);

/** The fields of a WatermarkSpec, and the Huffman codes that MarkMyWords takes from its config. */
export const spec = z
  .strictObject({
    rng: word.default('Internal'),
    hash_len: whole(0, MAX_CONTEXT).nullable().default(null),
    min_hash: flag.nullable().default(null),
    secret_key: integer64().default(0),
    key_len: whole(1, MAX_KEY_LENGTH).nullable().default(null),
    generator: oneOf('distributionshift', 'exponential', 'its', 'binary'),
    delta: bias.nullable().default(null),
    gamma: real(0, 1).nullable().default(null),
    skip_prob: real(0, 1).nullable().default(0),
    verifiers: z.array(verifier, 'must be a list').max(MAX_VERIFIERS, `must hold at most ${MAX_VERIFIERS}`).default([]),
    offset: flag.default(false),
    huffman_coding: z
      .string(CODES)
      .refine((packed) => unpackCodes(packed), CODES)
      .nullish(),
    tokenizer: unused,
    temp: unused,
    pvalue: unused,
    randomize: unused,
    custom_fields: z.record(z.string(), z.json(), 'must be an object').nullish(),
  })
  .superRefine(({ rng, key_len, generator, delta, gamma }, context) => {
    const refuse = (field: string, message: string): void => {
      context.addIssue({ code: 'custom', path: [field], message });
    };
    if (rng !== 'Internal' && key_len === null) refuse('key_len', 'must be set for external randomness');
    if (generator !== 'distributionshift') return;
    if (delta === null) refuse('delta', 'must be set for distributionshift');
    if (!share.safeParse(gamma).success) refuse('gamma', 'must be above 0 and below 1 for distributionshift');
  });

export type Spec = z.infer<typeof spec>;
export type VerifierSpec = z.infer<typeof verifier>;

/** Any `rng` but one means external randomness. */
export function isExternal({ rng }: Spec): boolean {
  return rng !== 'Internal';
}
