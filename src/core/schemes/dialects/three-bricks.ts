// Fernandez et al. 2023, "Three Bricks to Consolidate Watermarks for Large Language Models": its Gumbel-max method.
import * as z from 'zod';
import { gammaPValue, gumbelMax, torchUniforms } from '../rules/gumbel-max';
import type { Native, Scheme } from '../scheme';
import type { Draws } from '../seeded/draws';
import { integer64, MAX_CONTEXT, oneOf, randomInteger, whole } from '../seeded/fields';
import type { Rule } from '../seeded/rule';
import { seedingFromContext, toSeed } from '../seeded/seeding';
import { tallyByMethod } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const DEFAULT_SALT = 35317;

const params = z.strictObject({
  salt_key: integer64(0n).default(DEFAULT_SALT),
  seed: integer64(0n).default(0),
  ngram: whole(1, MAX_CONTEXT).default(4),
  method: oneOf('openai').default('openai'),
  // Its other seedings use a table that is drawn afresh in each run, so nobody can read them later.
  seeding: oneOf('hash').default('hash'),
  scoring_method: oneOf('none', 'v1', 'v2').default('none'),
});

type Params = z.infer<typeof params>;

export const threeBricks: Scheme<Params> = {
  name: 'three-bricks',
  unit: 'token',
  params,
  signature: ['salt_key', 'seeding'],
  createParams: (draw) => ({ salt_key: randomInteger(53, draw), seed: randomInteger(53, draw) }),
  isPublic: ({ salt_key, seed }) => salt_key === DEFAULT_SALT && seed === 0,
  settings: ({ ngram }) => ({ ngram }),
  variants: (config, setup) => [
    tokenVariant(setup, { labels: [], rule: () => ruleOf(config), native: (draws) => figuresOf(draws, config) }),
  ],
};

function ruleOf({ ngram, salt_key, seed }: Params): Rule {
  const hash = (window: bigint[]): bigint =>
    window.reduce((state, token) => toSeed(state * BigInt(salt_key) + token), BigInt(seed));
  return gumbelMax(torchUniforms(seedingFromContext(ngram, hash)));
}

function figuresOf(draws: Draws, { ngram, scoring_method }: Params): Native {
  const scored = tallyByMethod(draws, ngram, scoring_method);
  if (scored.count === 0) return {};
  return { num_token: scored.count, score: scored.sum / scored.count, pvalue: Math.max(1e-200, gammaPValue(scored)) };
}
