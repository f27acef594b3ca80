import { createHash } from 'node:crypto';
import * as z from 'zod';
import { numpyShuffle } from '../../random/numpy';
import { least, modulo } from '../../random/words64';
import { greenCount, greenList, type GreenSource, permutationList, zScore } from '../rules/green-list';
import { gammaPValue, gumbelMax, torchUniforms } from '../rules/gumbel-max';
import type { Native, Scheme, Setup, Variant } from '../scheme';
import type { Draws } from '../seeded/draws';
import {
  bias,
  MAX_CONTEXT,
  MILLIONTH_PRIME,
  oneOf,
  randomInteger,
  share,
  signed64,
  threshold,
  unused,
  whole,
} from '../seeded/fields';
import { type Platform, platformsFor } from '../seeded/platforms';
import { product, type Seeding, seedingFromContext, selfSaltedSeeding, total } from '../seeded/seeding';
import { tally } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const hash_key = signed64.default(MILLIONTH_PRIME);
const greenFields = { gamma: share.default(0.5), delta: bias.default(2), hash_key, z_threshold: threshold.default(4) };

const kgw = z.strictObject({
  algorithm_name: oneOf('KGW'),
  ...greenFields,
  prefix_length: whole(1, MAX_CONTEXT).default(1),
  f_scheme: oneOf('time', 'additive', 'skip', 'min').optional(),
  window_scheme: oneOf('left', 'self').optional(),
});
const unigram = z.strictObject({ algorithm_name: oneOf('Unigram'), ...greenFields });
const exp = z.strictObject({
  algorithm_name: oneOf('EXP'),
  hash_key,
  prefix_length: whole(1, MAX_CONTEXT).default(4),
  threshold: threshold.default(1e-4),
  sequence_length: unused,
  top_k: unused,
});
const params = z.discriminatedUnion('algorithm_name', [kgw, unigram, exp], 'must be KGW, EXP or Unigram');

type Kgw = z.infer<typeof kgw>;

/** MarkLLM tries every token, at one permutation each. The rest are too unlikely to matter. */
const SELF_WINDOW_CANDIDATES = 128;

export const markllm: Scheme<z.infer<typeof params>> = {
  name: 'markllm',
  unit: 'token',
  params,
  signature: ['algorithm_name', 'gamma', 'prefix_length'],
  createParams: (draw) => ({
    algorithm_name: 'KGW',
    hash_key: randomInteger(40, draw),
    f_scheme: 'time',
    window_scheme: 'left',
  }),
  isPublic: (config) => config.hash_key === MILLIONTH_PRIME,
  settings: (config) => ({
    algorithm_name: config.algorithm_name,
    ...('gamma' in config && { gamma: config.gamma }),
    ...('prefix_length' in config && { prefix_length: config.prefix_length }),
    ...(config.algorithm_name === 'KGW' && {
      f_scheme: config.f_scheme ?? 'time',
      window_scheme: config.window_scheme ?? 'left',
    }),
  }),
  variants(config, setup) {
    const alwaysCpu = config.algorithm_name !== 'KGW';
    return platformsFor(setup, { sizeFromTokenizer: true, alwaysCpu }).flatMap((platform) => {
      switch (config.algorithm_name) {
        case 'KGW':
          return kgwVariants(config, setup, platform);
        case 'Unigram':
          return greenVariant(config, setup, platform.labels, () => unigramList(config, platform.size));
        case 'EXP':
          return tokenVariant(setup, {
            labels: platform.labels,
            rule: () => gumbelMax(torchUniforms(productSeeding(config, platform))),
            native: (draws) => expFigures(draws, config.threshold),
          });
      }
    });
  },
};

/** A configuration with neither scheme field may be from before they were added, when KGW seeded as EXP does. */
function kgwVariants(config: Kgw, setup: Setup, platform: Platform): Variant[] {
  const variant = (label: string, seeding: () => Seeding): Variant =>
    greenVariant(config, setup, [label, ...platform.labels], () => permutationList(platform, config.gamma, seeding()));
  const current = variant('', () => kgwSeeding(config, platform));
  if (config.f_scheme ?? config.window_scheme) return [current];
  return [current, variant('early 2024 seeding', () => productSeeding(config, platform))];
}

function productSeeding(config: Pick<Kgw, 'hash_key' | 'prefix_length'>, { size }: Platform): Seeding {
  return seedingFromContext(
    config.prefix_length,
    (window) => BigInt(config.hash_key) * (product(window) % BigInt(size)),
  );
}

function kgwSeeding(config: Kgw, { size, generator }: Platform): Seeding {
  const [key, divisor] = [BigInt(config.hash_key), BigInt(size)];
  const table = generator.randperm(key, size);
  const permuted = (value: bigint): bigint => BigInt(table[Number(value % divisor)]);
  const f = {
    time: (window: bigint[]) => permuted(product(window)),
    additive: (window: bigint[]) => permuted(total(window)),
    skip: (window: bigint[]) => permuted(window[0]),
    min: (window: bigint[]) => least(window.map(permuted)),
  }[config.f_scheme ?? 'time'];
  if (config.window_scheme !== 'self')
    return seedingFromContext(config.prefix_length, (window) => modulo(key * f(window), divisor));
  return selfSaltedSeeding(
    config.prefix_length + 1,
    SELF_WINDOW_CANDIDATES,
    (window) => (f(window.slice(0, -1)) * permuted(window[window.length - 1])) % divisor,
  );
}

function unigramList(config: z.infer<typeof unigram>, size: number): GreenSource {
  const count = greenCount(size, config.gamma);
  const isGreen = new Uint8Array(size).fill(1, 0, count);
  numpyShuffle(
    isGreen,
    createHash('sha256')
      .update(BigInt64Array.of(BigInt(config.hash_key)))
      .digest()
      .readUInt32LE(),
  );
  const draw = (tokens: readonly number[]): Float64Array => {
    const greens = new Float64Array(tokens.length);
    for (let at = 0; at < tokens.length; at++) greens[at] = isGreen[tokens[at]] ?? 0;
    return greens;
  };
  return { reach: 0, lanes: 1, chance: count / size, seedAt: () => 0n, draw };
}

function greenVariant(
  { gamma, delta, z_threshold }: Pick<Kgw, keyof typeof greenFields>,
  setup: Setup,
  labels: readonly string[],
  source: () => GreenSource,
): Variant {
  return tokenVariant(setup, {
    labels,
    rule: () => greenList(source(), { bonus: delta, stage: 'before-truncation' }),
    native(draws) {
      const score = zScore(tally(draws), gamma);
      return Number.isNaN(score) ? {} : { is_watermarked: score > z_threshold, score };
    },
  });
}

/** The score is a p-value. In early 2024 it was the mean, which shows in a threshold of 1 or more. */
function expFigures(draws: Draws, limit: number): Native {
  const scores = tally(draws);
  if (scores.count === 0) return {};
  const score = limit < 1 ? gammaPValue(scores) : scores.sum / scores.count;
  return { is_watermarked: limit < 1 ? score < limit : score > limit, score };
}
