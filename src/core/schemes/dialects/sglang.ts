import * as z from 'zod';
import { murmur3 } from '../../random/murmur3';
import { highWord, lowWord } from '../../random/words64';
import { exponentialNull } from '../../stats/gamma';
import { gumbelMax, scoreOfLane } from '../rules/gumbel-max';
import type { Native, Scheme } from '../scheme';
import type { Draws } from '../seeded/draws';
import { MAX_CONTEXT, randomInteger, real, share, unused, whole } from '../seeded/fields';
import { hashOfContext, type Rule, type Source } from '../seeded/rule';
import { freshContexts, tally } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const HEX = 'must be 1 to 16 hex digits, in quotes';
const hexKey = z
  .string({ error: ({ input }) => (input === undefined ? 'is missing' : HEX) })
  .regex(/^(0x)?[0-9a-f]{1,16}$/i, HEX)
  .transform((digits) => digits.toLowerCase().replace('0x', '').padStart(16, '0'));
/** SGLang reads null as "not given". */
const or =
  <T>(fallback: T): ((value: T | null | undefined) => T) =>
  (value) =>
    value ?? fallback;

const params = z.strictObject({
  key: hexKey,
  key_b: hexKey.nullish(),
  context_window: whole(1, MAX_CONTEXT).nullish().transform(or(4)),
  mixing_probability: share.nullish().transform(or(0.5)),
  max_probability: real(0, 1).nullish().transform(or(1)),
  default_enabled: unused,
  enforce_all: unused,
});

type Params = z.infer<typeof params>;

const MAX_CONTEXTS = 4096;
/** The lanes of a draw. With one key, only the first two. */
const [CHOSEN, KEY_A, KEY_B, USES_B] = [0, 1, 2, 3];

export const sglang: Scheme<Params> = {
  name: 'sglang',
  unit: 'token',
  params,
  signature: ['key', 'key_b', 'context_window', 'mixing_probability', 'default_enabled', 'enforce_all'],
  createParams: (draw) => ({ key: BigInt(randomInteger(64, draw)).toString(16) }),
  isPublic: ({ key }) => key === '0123456789abcdef',
  engineConfig: {
    engine: 'sglang',
    write: ({ key_b, mixing_probability, ...config }) => ({ ...config, ...(key_b && { key_b, mixing_probability }) }),
  },
  serverMark: ({ key, context_window }) => ({
    wireFormat: 'openai',
    on: { watermark: { enabled: true } },
    withKey: { switches: { watermark: { enabled: true, key, context_window } }, secret: key },
    needsSampling: true,
  }),
  settings: ({ context_window, key_b, mixing_probability }) => ({
    context_window,
    ...(key_b && { mixing_probability }),
  }),
  variants: (config, setup) => [
    tokenVariant(setup, {
      labels: [],
      rule: () =>
        gumbelMax(murmurSource(config), {
          allowsShortContext: true,
          history: MAX_CONTEXTS,
          maxProbability: config.max_probability,
        }),
      native: (draws) => figuresOf(draws, Boolean(config.key_b)),
    }),
  ],
};

function murmurSource({ key, key_b, context_window: width, mixing_probability }: Params): Source {
  const wordsOf = (hex: string): number[] => [lowWord(BigInt(`0x${hex}`)), highWord(BigInt(`0x${hex}`))];
  const [a, b] = [wordsOf(key), key_b ? wordsOf(key_b) : undefined];
  const lanes = b ? 4 : 2;
  return {
    reach: width,
    lanes,
    seedAt: (ids, at) => hashOfContext(ids, at, width),
    draw(tokens, _, ids, at) {
      const context = murmur3(ids, Math.max(0, at - width), at);
      const uniform = ([low, high]: number[], token: number): number =>
        (murmur3([low, high, context, token]) + 0.5) / 2 ** 32;
      const usesB = b !== undefined && murmur3([...a, ...b, context]) >= Math.floor(mixing_probability * 2 ** 32);
      const draws = new Float64Array(tokens.length * lanes);
      tokens.forEach((token, index) => {
        const offset = index * lanes;
        draws[offset + KEY_A] = uniform(a, token);
        if (b) draws.set([uniform(b, token), Number(usesB)], offset + KEY_B);
        draws[offset + CHOSEN] = draws[offset + (usesB ? KEY_B : KEY_A)];
      });
      return draws;
    },
  };
}

function figuresOf(draws: Draws, isDual: boolean): Native {
  const { first, source } = draws.rule;
  const fresh = freshContexts(draws);
  let [examined, contexts] = [0, 0];
  while (examined < fresh.length && contexts < MAX_CONTEXTS) contexts += fresh[examined++];
  const mask = fresh.subarray(0, examined);
  const where = (usesB: number): Uint8Array =>
    mask.map((isFresh, row) => isFresh & Number(draws.values[(first + row) * source.lanes + USES_B] === usesB));
  const skipped = Math.min(first, draws.ids.length);
  return {
    combined: statisticsOf(draws, mask, scoreOfLane(CHOSEN)),
    key_a_all_positions: statisticsOf(draws, mask, scoreOfLane(KEY_A)),
    key_b_all_positions: isDual ? statisticsOf(draws, mask, scoreOfLane(KEY_B)) : null,
    key_a_partition: isDual ? statisticsOf(draws, where(0), scoreOfLane(KEY_A)) : null,
    key_b_partition: isDual ? statisticsOf(draws, where(1), scoreOfLane(KEY_B)) : null,
    prefix_limit_reached: contexts === MAX_CONTEXTS,
    tokens_examined: skipped + examined,
    repeated_contexts: examined - contexts,
    skipped_initial_tokens: skipped,
  };
}

function statisticsOf(draws: Draws, mask: Uint8Array, score: Rule['score']): Native {
  const { count, sum } = tally(draws, { mask, score });
  const logP = exponentialNull.logTail(count, sum);
  const z = count === 0 ? 0 : (sum - count) / Math.sqrt(count);
  return { num_contexts: count, score: sum, z_score: z, p_value: Math.exp(logP), log_p_value: logP };
}
