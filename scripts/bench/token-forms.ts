import { validateKey } from '../../src/core/keys/key';
import type { ReadyKey } from '../../src/core/keys/variants';
import { createRandom } from '../../src/core/random/uniform';
import { DEMO_KEYS } from '../../src/core/schemes/synthid/config';
import { openKey } from '../../src/tokenizers/tokenizer-folder';
import { SMALL_MODEL } from '../model/small-model';

type Form = readonly [title: string, scheme: string, params: (secret: number) => object, device?: string];

const layers = (secret: number): object => {
  const random = createRandom(secret);
  return { ngram_len: 5, keys: DEMO_KEYS.map(() => Math.floor(random() * 2 ** 31)) };
};

export const LEFTHASH: Form = ['transformers lefthash', 'transformers-greenlist', (hashing_key) => ({ hashing_key })];
export const SELFHASH: Form = [
  'transformers selfhash, width 4',
  'transformers-greenlist',
  (hashing_key) => ({ hashing_key, seeding_scheme: 'selfhash', context_width: 4 }),
];
export const SYNTHID: Form = ['transformers SynthID', 'transformers-synthid', layers];
export const GUMBEL_MAX: Form = ['vLLM', 'vllm', (key) => ({ key })];

export const FORMS: readonly Form[] = [
  LEFTHASH,
  ['transformers lefthash, CUDA', LEFTHASH[1], LEFTHASH[2], 'cuda:A100'],
  SELFHASH,
  SYNTHID,
  ['SynthID 2025', 'deepmind-synthid', (secret) => ({ ...layers(secret), variant: '2025' })],
  ['lm-watermarking minhash', 'lm-watermarking', (hash_key) => ({ hash_key, seeding_scheme: 'minhash' })],
  ['TGI, CUDA', 'tgi', () => ({}), 'cuda:A100'],
  GUMBEL_MAX,
  ['vLLM, two keys', 'vllm', (key) => ({ key, algorithm: 'dual_key_gumbel' })],
  ['SGLang', 'sglang', (key) => ({ key: key.toString(16) })],
  ['Li et al., Gumbel-max', 'watermark-framework', (seed) => ({ seed })],
  ['Li et al., inverse transform', 'watermark-framework', (seed) => ({ seed, method: 'transform' })],
  ['TextSeal, Gumbel-max', 'textseal', (secret_key) => ({ secret_key })],
  ['TextSeal, green list', 'textseal', (secret_key) => ({ secret_key, watermark_type: 'greenlist' })],
  ['MarkLLM KGW', 'markllm', (hash_key) => ({ algorithm_name: 'KGW', hash_key, f_scheme: 'time' })],
  ['MarkLLM EXP', 'markllm', (hash_key) => ({ algorithm_name: 'EXP', hash_key })],
  ['MarkLLM Unigram', 'markllm', (hash_key) => ({ algorithm_name: 'Unigram', hash_key })],
];

export function keyOf([, scheme, params, device = 'cpu']: Form, seed: number): ReadyKey {
  const secret = 1 + Math.floor(createRandom(`secret ${seed}`)() * 2 ** 31);
  return openKey({
    ...validateKey({ filigree: 1, scheme, params: params(secret), device }, scheme),
    tokenizerFolder: SMALL_MODEL,
  });
}
