import { join } from 'node:path';
import { expect, test } from 'vitest';
import { softwareGpuEnv } from '../../scripts/lib/chromium';
import { buildLlamaGraph } from '../../scripts/model/llama-graph';
import { createRandom } from '../../src/core/random/uniform';
import { folderWith } from '../support/files';
import { filigree, modelFiles } from '../support/processes';
import { ROOT } from '../support/texts';

/** The real model's operators and tokenizer, but small enough for a software driver. It counts up through token ids. */
function countingModel() {
  const shape = {
    layers: 2,
    width: 128,
    heads: 2,
    keyValueHeads: 1,
    vocabularySize: 16_384,
    contextLength: 64,
    epsilon: 1e-5,
    ropeBase: 1e4,
  };
  const random = createRandom('weights');
  const matrix = (rows, value) => ({
    rows,
    columns: shape.width,
    values: Float32Array.from({ length: rows * shape.width }, value),
  });
  const embeddings = matrix(shape.vocabularySize, () => (random() < 0.5 ? -1 : 1));
  const weight = (name) => {
    if (name === 'token_embd') return embeddings;
    if (name === 'output') return matrix(shape.vocabularySize, (_, at) => embeddings.values[at - shape.width] ?? 0);
    if (name.endsWith('norm')) return matrix(1, () => 1);
    return matrix(/attn_[kv]/.test(name) ? 64 : shape.width, () => (random() - 0.5) / 20);
  };
  const files = modelFiles();
  const config = { ...JSON.parse(files['config.json']), num_hidden_layers: 2, max_position_embeddings: 64 };
  return folderWith({
    ...files,
    'config.json': JSON.stringify(config),
    'onnx/model_quantized.onnx': buildLlamaGraph(shape, weight),
  });
}

test.runIf(process.platform === 'linux' && process.arch === 'x64').each([
  ['WebGPU', softwareGpuEnv],
  ['CPU', () => ({ VK_ICD_FILENAMES: 'none', CUDA_VISIBLE_DEVICES: '' })],
])('auto ends up on %s, and computes the right text', async (device, env) => {
  const args = [
    '--key',
    join(ROOT, 'media/sample/key.json'),
    '--model',
    countingModel(),
    '--raw',
    '--top-k',
    '1',
    '--max-tokens',
    '5',
  ];
  const { stdout, stderr } = await filigree(['generate', ...args, '--verbose', 'A'], { env: env() });
  expect(stderr).toContain(`Running on ${device}`);
  expect(stdout).toBe('BCDEF\n');
});
