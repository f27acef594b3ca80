import * as z from 'zod';
import { modulo, wrap64 } from '../../random/words64';
import { logBinomialMass, logBinomialTail } from '../../stats/binomial';
import { greenList } from '../rules/green-list';
import { gammaPValue, gumbelMax } from '../rules/gumbel-max';
import type { Native, Scheme } from '../scheme';
import type { Draws } from '../seeded/draws';
import { bias, flag, oneOf, randomInteger, share, signed64, unused, whole } from '../seeded/fields';
import type { Rule, Source } from '../seeded/rule';
import { tallyByMethod } from '../seeded/tally';
import { tokenVariant } from '../seeded/token-variant';

const POSITION_PRIMES = [
  10000019, 10000247, 10000439, 10000643, 10000747, 10000867, 10000993, 10001213, 10001357, 10001501,
];
const LEVELS = 8191;
const OTHER_SCHEMES_FIELDS =
  'method alpha depth k_morphmark p_0 chunk_size num_drafts base_watermark attenuation attenuation_weight backprop_on_nonzero';

const params = z.strictObject({
  secret_key: signed64.default(42),
  ngram: whole(1, POSITION_PRIMES.length).default(1),
  watermark_type: oneOf('gumbelmax', 'greenlist').default('gumbelmax'),
  gamma: share.default(0.5),
  delta: bias.default(2),
  after_topp: flag.default(true),
  scoring_method: oneOf('v2', 'v1', 'none').default('v2'),
  ...(Object.fromEntries(OTHER_SCHEMES_FIELDS.split(' ').map((name) => [name, unused])) as object),
});

type Params = z.infer<typeof params>;

export const textseal: Scheme<Params> = {
  name: 'textseal',
  unit: 'token',
  params,
  signature: ['gamma', 'secret_key', 'watermark_type', 'ngram'],
  createParams: (draw) => ({ secret_key: randomInteger(53, draw) }),
  isPublic: ({ secret_key }) => secret_key === 42,
  settings: ({ watermark_type, ngram, gamma }) => ({
    watermark_type,
    ngram,
    ...(watermark_type === 'greenlist' && { gamma }),
  }),
  variants: (config, setup) => [
    tokenVariant(setup, { labels: [], rule: () => ruleOf(config), native: (draws) => figuresOf(draws, config) }),
  ],
};

function ruleOf(config: Params): Rule {
  if (config.watermark_type === 'gumbelmax') return gumbelMax(sourceOf(config, toUniform));
  const isGreen = (level: number): number => Number(toUniform(level) < Math.fround(config.gamma));
  const greens = Array.from({ length: LEVELS }, (_, level) => isGreen(level)).filter(Boolean).length;
  const stage = config.after_topp ? 'after-truncation' : 'before-truncation';
  return greenList({ ...sourceOf(config, isGreen), chance: greens / LEVELS }, { bonus: config.delta, stage });
}

function toUniform(level: number): number {
  return Math.fround(level / LEVELS);
}

function sourceOf({ secret_key, ngram }: Params, fromLevel: (level: number) => number): Source {
  const keyTerm = 500001713n * BigInt(secret_key);
  return {
    reach: ngram,
    lanes: 1,
    seedAt(ids, at) {
      let weighted = 0;
      for (let place = 0; place < ngram; place++) weighted += POSITION_PRIMES[place] * ids[at - ngram + place];
      return BigInt(weighted);
    },
    draw: (tokens, seed) =>
      new Float64Array(tokens.length).map((_, at) => {
        const hash = wrap64((seed + 100000007n * BigInt(tokens[at]) + keyTerm) * (15485863n * 40499n));
        return fromLevel(Number(modulo(hash ^ (hash >> 13n), BigInt(LEVELS))));
      }),
  };
}

function figuresOf(draws: Draws, config: Params): Native {
  const { count, sum } = tallyByMethod(draws, config.ngram, config.scoring_method);
  if (count === 0) return {};
  const isGreenList = config.watermark_type === 'greenlist';
  const midP = (): number =>
    Math.exp(logBinomialTail(count, sum, config.gamma)) - Math.exp(logBinomialMass(count, sum, config.gamma)) / 2;
  const p = Math.max(1e-200, isGreenList ? midP() : gammaPValue({ count, sum }));
  return {
    score: sum / count,
    p_value: p,
    det: p < 1e-3,
    toks_gen: draws.ids.length - config.ngram - 1,
    toks_scored: count,
    ...(isGreenList && { toks_green: sum, toks_tot: count, green_proportion: sum / count }),
  };
}
