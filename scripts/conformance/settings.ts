import type { Random } from '../../src/core/random/uniform';
import type { Native } from '../../src/core/schemes/scheme';
import { WINDOW_HASH_NAMES } from '../../src/core/schemes/seeded/seeding';
import { logBinomialTail } from '../../src/core/stats/binomial';
import { logGammaTail } from '../../src/core/stats/gamma';
import { times } from '../bench/figures';

/** Repositories that are not on PyPI, with the commits that were checked. */
export const CHECKOUTS = {
  'lm-watermarking': 'jwkirchenbauer/lm-watermarking at fb602de',
  'synthid-text': 'google-deepmind/synthid-text at addb4a1',
  'watermark-framework': 'lx10077/WatermarkFramework at 809a521',
  'three-bricks': 'facebookresearch/three_bricks at ee9c7a2',
  markmywords: 'wagner-group/MarkMyWords at 01c1b8b',
};

export interface Form {
  readonly title: string;
  readonly scheme: string;
  /** Fresh parameters. `round` counts up, so that choices which must all be seen can be taken in turn. */
  readonly params: (round: number) => Record<string, unknown>;
  /** Settings for writing, where random ones could leave too little evidence. */
  readonly strong?: Record<string, unknown>;
  /** Whether the other system's figures say "marked". Where it has no threshold, p must be under 1e-3. */
  readonly finds: (figures: Native, params: Record<string, unknown>) => boolean;
  readonly checkout?: keyof typeof CHECKOUTS;
  /** The other system tries every token at each position, so it gets a small vocabulary and no text. */
  readonly isSlow?: boolean;
}

const LOG_LIMIT = Math.log(1e-3);

export function formsFor(random: Random): Form[] {
  const between = (low: number, high: number): number => low + Math.floor(random() * (high - low + 1));
  const bits = (count: number): bigint =>
    BigInt.asUintN(count, (BigInt(between(0, 2 ** 32 - 1)) << 32n) | BigInt(between(1, 2 ** 32 - 1)));
  const inTurn = <T>(round: number, ...choices: readonly T[]): T => choices[round % choices.length];
  const share = (): number => between(15, 60) / 100;
  const says = (field: string) => (figures: Native) => figures[field] === true;

  const greenlist = (seeding_scheme: string): Form => ({
    title: `transformers-greenlist, ${seeding_scheme}`,
    scheme: 'transformers-greenlist',
    params: (round) => ({
      seeding_scheme,
      hashing_key: bits(inTurn(round, 24, 63, 40)),
      greenlist_ratio: share(),
      bias: 4,
      context_width: between(1, 5),
      ignore_repeated_ngrams: round % 2 === 1,
    }),
    strong: { context_width: 3 },
    finds: says('prediction'),
  });
  const layers = (round: number): Record<string, unknown> => ({
    ngram_len: between(2, 6),
    keys: times(inTurn(round, 30, 9, 70, 1), () => bits(inTurn(round, 10, 63, 32))),
    context_history_size: inTurn(round, 1024, 12),
  });
  const table = (round: number): Record<string, unknown> => ({
    sampling_table_seed: bits(40),
    sampling_table_size: inTurn(round, 2 ** 16, 100_003, 2 ** 21, 4096, 999),
  });
  const synthid = (title: string, scheme: string, more: Form['params'], checkout?: Form['checkout']): Form => ({
    title,
    scheme,
    params: (round) => ({ ...layers(round), ...more(round) }),
    strong: { ngram_len: 4 },
    finds(figures, { keys }) {
      const flips = Number(figures.num_unmasked) * (keys as unknown[]).length;
      return logBinomialTail(flips, Math.round(flips * Number(figures.mean_score)), 0.5) < LOG_LIMIT;
    },
    checkout,
  });
  const lmWatermarking = (title: string, seeding: (round: number) => string): Form => ({
    title: `lm-watermarking, ${title}`,
    scheme: 'lm-watermarking',
    params: (round) => ({
      seeding_scheme: seeding(round),
      gamma: share(),
      delta: 4,
      select_green_tokens: round % 3 < 2,
      ignore_repeated_ngrams: round % 2 === 0,
      normalizers: round === 0 ? ['unicode'] : [],
    }),
    strong: { gamma: 0.25 },
    finds: says('prediction'),
    checkout: 'lm-watermarking',
  });
  const vllm = (algorithm: string): Form => ({
    title: `vllm, ${algorithm}`,
    scheme: 'vllm',
    params: (round) => ({
      algorithm,
      key: bits(64),
      context_width: between(1, 10),
      alpha: inTurn(round, 0.1, 0.5, 0, 1, share()),
    }),
    strong: { context_width: 4 },
    finds: says('is_watermarked'),
  });
  const sglang = (keys: readonly string[]): Form => ({
    title: `sglang, ${keys.length > 1 ? 'two keys' : 'one key'}`,
    scheme: 'sglang',
    params: (round) => ({
      ...Object.fromEntries(
        keys.map((name) => [name, inTurn(round, '', '0x') + bits(inTurn(round, 64, 64, 20)).toString(16)]),
      ),
      context_window: between(1, 8),
      mixing_probability: share(),
    }),
    strong: { context_window: 4 },
    finds: ({ combined }) => Number((combined as Native).log_p_value) < LOG_LIMIT,
  });
  const textseal = (watermark_type: string): Form => ({
    title: `textseal, ${watermark_type}`,
    scheme: 'textseal',
    params: (round) => ({
      watermark_type,
      secret_key: bits(inTurn(round, 20, 63)),
      ngram: between(1, 10),
      gamma: share(),
      delta: 4,
      scoring_method: inTurn(round, 'v2', 'v1', 'none'),
    }),
    finds: says('det'),
  });
  const markllm = (title: string, more: Form['params'], isSlow?: boolean): Form => ({
    title: `markllm, ${title}`,
    scheme: 'markllm',
    params: (round) => ({ hash_key: bits(40), ...more(round) }),
    finds: says('is_watermarked'),
    isSlow,
  });
  const green = (): object => ({ gamma: between(20, 40) / 100, delta: 4, z_threshold: 4 });
  const kgw = (window_scheme: string) => (round: number) => ({
    algorithm_name: 'KGW',
    ...green(),
    prefix_length: between(1, 5),
    f_scheme: inTurn(round, 'time', 'additive', 'skip', 'min'),
    window_scheme,
  });
  const framework = (method: string, finds: (figures: Native) => boolean): Form => ({
    title: `watermark-framework, ${method}`,
    scheme: 'watermark-framework',
    params: (round) => ({
      method,
      seed: bits(32),
      c: between(2, 5),
      seed_way: inTurn(round, 'skipgram_prf', 'noncomm_prf', 'minhash_prf', 'additive_prf', 'position_prf'),
    }),
    finds,
    checkout: 'watermark-framework',
  });

  return [
    greenlist('lefthash'),
    greenlist('selfhash'),
    synthid('transformers-synthid', 'transformers-synthid', table),
    synthid('deepmind-synthid, 2024', 'deepmind-synthid', (round) => ({ ...table(round), variant: '2024' })),
    synthid('deepmind-synthid, 2025', 'deepmind-synthid', () => ({ variant: '2025' }), 'synthid-text'),
    lmWatermarking('named schemes', (round) =>
      inTurn(round, 'selfhash', 'simple_1', 'minhash', 'skipgram', 'lefthash', 'algorithm-3'),
    ),
    lmWatermarking(
      'free form',
      (round) =>
        `ff-${inTurn(round, ...WINDOW_HASH_NAMES)}-${between(2, 6)}-${inTurn(between(0, 1), 'True', 'False')}-${bits(inTurn(round, 24, 62))}`,
    ),
    { title: 'tgi', scheme: 'tgi', params: () => ({ gamma: share(), delta: 3 }), finds: says('prediction') },
    vllm('gumbel'),
    vllm('dual_key_gumbel'),
    sglang(['key']),
    sglang(['key', 'key_b']),
    framework('gumbel', ({ n, h_ars }) => logGammaTail(Number(n), Number(h_ars)) < LOG_LIMIT),
    framework('transform', ({ n, h_id_dif }) => (Number(h_id_dif) + Number(n) / 3) / Math.sqrt(Number(n) / 18) > 3.1),
    textseal('gumbelmax'),
    textseal('greenlist'),
    {
      title: 'three-bricks',
      scheme: 'three-bricks',
      params: (round) => ({
        salt_key: bits(inTurn(round, 16, 63)),
        seed: bits(inTurn(round, 1, 20, 40, 63)),
        ngram: between(1, 8),
        scoring_method: inTurn(round, 'v2', 'v1', 'none'),
      }),
      finds: ({ pvalue }) => Math.log(Number(pvalue)) < LOG_LIMIT,
      checkout: 'three-bricks',
    },
    markllm('KGW', kgw('left')),
    markllm('KGW with the self window', kgw('self'), true),
    markllm('EXP', () => ({
      algorithm_name: 'EXP',
      prefix_length: between(1, 5),
      threshold: 1e-4,
      sequence_length: 200,
      top_k: 0,
    })),
    markllm('Unigram', () => ({ algorithm_name: 'Unigram', ...green() })),
  ];
}
