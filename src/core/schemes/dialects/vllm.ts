import { createHash } from 'node:crypto';
import gammainc from '@stdlib/math-base-special-gammainc';
import * as z from 'zod';
import { philox } from '../../random/philox';
import { highWord, lowWord } from '../../random/words64';
import { blendedExponentialNull } from '../../stats/blended-gamma';
import { gammaPValue, gumbelMax, scoreOfLane } from '../rules/gumbel-max';
import type { Native, Scheme } from '../scheme';
import type { Draws } from '../seeded/draws';
import { integer64, MAX_CONTEXT, oneOf, randomInteger, real, unused, whole } from '../seeded/fields';
import { hashOfContext, type Rule, type Source } from '../seeded/rule';
import { freshContexts, tally } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const params = z.strictObject({
  key_file: z.null('is read only on import. Import this configuration, or give "key"').optional(),
  key: integer64(0n).transform(String),
  algorithm: oneOf('gumbel', 'dual_key_gumbel').default('gumbel'),
  context_width: whole(1, MAX_CONTEXT).default(4),
  alpha: real(0, 1).default(0.1),
  prf: oneOf('philox').default('philox'),
  deduplicate_contexts: oneOf('single_turn', 'all', 'none').default('single_turn'),
  deduplicate_contexts_max_history: whole(1, 2 ** 31)
    .nullable()
    .default(8192),
  allow_target_only_watermarking: unused,
  enforce: unused,
});

type Params = z.infer<typeof params>;

export const vllm: Scheme<Params> = {
  name: 'vllm',
  unit: 'token',
  params,
  signature: ['key', 'key_file', 'algorithm', 'prf', 'deduplicate_contexts'],
  createParams: (draw) => ({ key: randomInteger(64, draw) }),
  // The key in vLLM's own examples.
  isPublic: ({ key }) => key === '42',
  engineConfig: {
    engine: 'vllm',
    write: (config) => ({ ...config, key_file: undefined, key: BigInt(config.key) }),
  },
  serverMark: () => ({ wireFormat: 'openai', on: { watermarking: true }, needsSampling: true }),
  settings: ({ algorithm, context_width, alpha }) => ({
    algorithm,
    context_width,
    ...(algorithm !== 'gumbel' && { alpha }),
  }),
  variants: (config, setup) => [
    tokenVariant(setup, { labels: [], rule: () => ruleOf(config), native: (draws) => figuresOf(draws, config) }),
  ],
};

function ruleOf(config: Params): Rule {
  const { key, alpha, context_width: width, deduplicate_contexts: scope } = config;
  const options = {
    // Contexts hold no prompt tokens. As on a GPU, those that are still padded go unmarked, but they are scored.
    lead: (): number[] => [],
    first: 0,
    history: scope === 'none' ? 0 : (config.deduplicate_contexts_max_history ?? 2 ** 31),
    historyIncludesPrompt: scope === 'all',
  };
  if (config.algorithm === 'gumbel') return gumbelMax(philoxSource([BigInt(key)], width), options);
  const source = philoxSource([subKey('key_a', key), subKey('key_b', key)], width);
  const [scoreA, scoreB] = [scoreOfLane(0), scoreOfLane(1)];
  return {
    ...gumbelMax(source, { ...options, chooseLane: (_, random) => Number(random() < alpha) }),
    distribution: blendedExponentialNull(alpha),
    score: (values, offset) => (1 - alpha) * scoreA(values, offset) + alpha * scoreB(values, offset),
  };
}

function subKey(label: string, key: string): bigint {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(key));
  return createHash('sha256').update(label).update(bytes).digest().readBigUInt64BE();
}

const [CONTEXT_DOMAIN, TOKEN_DOMAIN] = [0x574d4358, 0x574d544b];

/** philox4x32-10-v1, with one lane for each key. */
function philoxSource(keys: readonly bigint[], width: number): Source {
  const words = keys.map((key) => [lowWord(key), highWord(key)]);
  const [state, output] = [new Uint32Array(4), new Uint32Array(4)];
  return {
    reach: width,
    lanes: keys.length,
    seedAt: (ids, at) => hashOfContext(ids, at, width),
    draw(tokens, _, ids, at) {
      const uniforms = new Float64Array(tokens.length * keys.length);
      words.forEach(([low, high], lane) => {
        state.set([CONTEXT_DOMAIN, width, 0, 0]);
        for (let offset = 0; offset < width; offset += 4) {
          for (let slot = 0; slot < 4; slot++) {
            const position = at - width + offset + slot;
            state[slot] ^= position >= at ? -1 - slot : position < 0 ? -1 : ids[position];
          }
          philox(state, low ^ offset, high);
        }
        tokens.forEach((token, index) => {
          output.set([token >> 2, state[0], state[1], state[2]]);
          const word = philox(output, low ^ state[3], high ^ TOKEN_DOMAIN)[token & 3];
          uniforms[index * keys.length + lane] = Math.fround(((word >>> 8) + 1) / (2 ** 24 + 1));
        });
      });
      return uniforms;
    },
  };
}

function figuresOf(draws: Draws, { algorithm, alpha }: Params): Native {
  const { count, sum } = tally(draws, { mask: freshContexts(draws) });
  const variance = (1 - alpha) ** 2 + alpha ** 2;
  const isGamma = algorithm === 'gumbel' || count === 0;
  const p = isGamma ? gammaPValue({ count, sum }) : gammainc(sum / variance, count / variance, true, true);
  return { score: sum, p_value: p, num_scored_tokens: count, is_watermarked: p <= 0.01 };
}
