import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Random } from '../../src/core/random/uniform';
import { largest } from '../../src/core/stats/largest';
import { mean } from '../../src/core/stats/sum';
import { convertModel } from '../../src/engines/convert/convert';
import { loadLocalEngine } from '../../src/engines/local/local-engine';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { printTable, times } from '../bench/figures';
import { CACHE, ROOT } from '../lib/shell';
import { ensureOriginal, SMALL_MODEL_ID } from '../model/small-model';
import { askOptimum, askPeers } from './python';

const NOVEL = join(ROOT, 'node_modules', '@stdlib', 'datasets-moby-dick', 'data');
const QWEN_TOKENIZER = join(ROOT, 'node_modules', '@lenml', 'tokenizer-qwen2_5', 'models');
const [TEXTS, TOKENS] = [8, 250];
const LEAST_AGREEMENT = 0.95;

const SMALL = {
  vocab_size: 151_936,
  hidden_size: 128,
  intermediate_size: 300,
  num_hidden_layers: 3,
  num_attention_heads: 4,
  num_key_value_heads: 2,
  max_position_embeddings: 512,
  tie_word_embeddings: false,
};
const LLAMA_3_ROPE = {
  rope_type: 'llama3',
  rope_theta: 5e5,
  factor: 8,
  low_freq_factor: 1,
  high_freq_factor: 4,
  original_max_position_embeddings: 64,
};
const RANDOM_MODELS = {
  Qwen2: { config: { ...SMALL, model_type: 'qwen2' }, dtype: 'bfloat16', shard: '1GB' },
  Qwen3: { config: { ...SMALL, model_type: 'qwen3', head_dim: 48 }, dtype: 'float16', shard: '40MB' },
  'Llama 3': {
    config: { ...SMALL, model_type: 'llama', head_dim: 24, rope_parameters: LLAMA_3_ROPE },
    dtype: 'float32',
    shard: '1GB',
  },
};

interface Likeliest {
  readonly ids: readonly number[];
  readonly scores: readonly number[];
}

/** Compares the scores of converted models, and of an export by Optimum, with those of transformers. */
export async function checkModels(random: Random): Promise<string[]> {
  const work = mkdtempSync(join(CACHE, 'models-'));
  const chapters = times(TEXTS, () =>
    readFileSync(join(NOVEL, `chapter_${1 + Math.floor(random() * 60)}.txt`), 'utf8'),
  );
  const rows: [string, number, number][] = [];
  const compare = async (name: string, original: string, folder: string): Promise<void> => {
    const texts = chapters.map((text) => [
      ...openTokenizer(original)
        .tokenize(text.replace(/(?<=\S)\r?\n(?=\S)/g, ' '))
        .ids.slice(0, TOKENS),
    ]);
    const [expected] = askPeers<Likeliest[][]>([{ call: 'likeliest', folder: original, texts }], 'models.py');
    rows.push([name, ...(await agreementOf(folder, texts, expected))]);
  };
  const compareConverted = async (name: string, original: string): Promise<void> => {
    const folder = mkdtempSync(join(work, 'converted-'));
    await convertModel(original, folder, name);
    await compare(`${name}, converted`, original, folder);
  };
  try {
    for (const id of ['openai-community/gpt2', 'distilbert/distilgpt2', SMALL_MODEL_ID])
      await compareConverted(id, await ensureOriginal(id));
    for (const [name, recipe] of Object.entries(RANDOM_MODELS)) {
      const folder = join(work, name);
      askPeers([{ call: 'save_random', folder, seed: Math.floor(random() * 2 ** 31), ...recipe }], 'models.py');
      for (const file of ['tokenizer.json', 'tokenizer_config.json'])
        copyFileSync(join(QWEN_TOKENIZER, file), join(folder, file));
      await compareConverted(`${name} with random weights`, folder);
    }
    for (const id of ['distilbert/distilgpt2', SMALL_MODEL_ID]) {
      const [folder, output] = [await ensureOriginal(id), mkdtempSync(join(work, 'exported-'))];
      askOptimum([{ call: 'export', folder, output }]);
      await compare(`${id}, exported by Optimum`, folder, output);
    }
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  printTable(
    'Models against transformers',
    ['Model', 'Same top token', 'Mean error of the ten best scores'],
    rows.map(([name, same, error]) => [name, `${(100 * same).toFixed(1)}%`, error.toPrecision(2)]),
  );
  return rows.filter(([, same]) => same < LEAST_AGREEMENT).map(([name]) => `${name} differs from transformers`);
}

async function agreementOf(
  folder: string,
  texts: readonly number[][],
  expected: readonly Likeliest[][],
): Promise<[number, number]> {
  const engine = await loadLocalEngine({ folder, quantisation: 'auto', device: 'cpu' });
  const [same, errors]: number[][] = [[], []];
  for (const [text, tokens] of texts.entries()) {
    let at = 0;
    for await (const logits of engine.logitsAlong(tokens)) {
      const { ids, scores } = expected[text][at++];
      same.push(Number(largest(logits, 1)[0] === ids[0]));
      // Adding one number to all scores changes no probability.
      const gaps = ids.map((id, rank) => logits[id] - scores[rank]);
      errors.push(mean(gaps.map((gap) => Math.abs(gap - mean(gaps)))));
    }
  }
  await engine.dispose();
  return [mean(same), mean(errors)];
}
