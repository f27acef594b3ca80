import { copyFile, mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { FiligreeError } from '../../core/errors';
import { holdsTokenizer, readJson } from '../../tokenizers/tokenizer-files';
import { readTokenizerFiles } from '../../tokenizers/tokenizer-folder';
import { CONVERTED_GRAPH } from '../graph-files';
import { listModelFolder, OPTIONAL_FILES } from '../local/model-folder';
import type { Purpose } from '../model-source';
import { type EncoderShape, type Shape, shapeFor } from './architectures';
import { buildBertGraph } from './bert-graph';
import { buildGpt2Graph } from './gpt2-graph';
import { buildLlamaGraph } from './llama-graph';
import { safetensorsAmong, SHARD_INDEX, type Weights, withSafetensors } from './safetensors';

export interface ConversionHooks {
  readonly onProgress?: (share: number) => void;
  readonly signal?: AbortSignal;
}

/** Turns a folder of safetensors into a model that runs, in `target`, which may be the same. `name` is for messages. */
export async function convertModel(
  source: string,
  target: string,
  name: string,
  hooks: ConversionHooks = {},
  purpose: Purpose = 'writing',
): Promise<void> {
  const files = listModelFolder(source);
  const has = (file: string): boolean => files.includes(file);
  const lacks = (file: string): FiligreeError =>
    new FiligreeError(
      'model-missing',
      `The model ${name} has no ${file}. Save it with its tokenizer, or choose another.`,
    );
  if (!has('config.json')) throw lacks('config.json');
  const config = readJson(source, 'config.json');
  const shape = shapeFor(purpose, config, name);
  if (!holdsTokenizer(has)) throw lacks('tokenizer.json');
  const { tokenizer } = readTokenizerFiles(source);

  const shards = await safetensorsAmong(files, () => readJson(source, SHARD_INDEX), name);
  const paths = shards.map((file) => join(source, file));
  await withSafetensors(paths, (weights) => writeGraph(shape, weights, target, hooks));
  if (source !== target)
    for (const file of OPTIONAL_FILES.filter(has)) await copyFile(join(source, file), join(target, file));
  const written = {
    'tokenizer.json': tokenizer,
    'config.json': { ...config, max_position_embeddings: shape.contextLength },
  };
  for (const [file, json] of Object.entries(written)) {
    // Replaced and not overwritten, since it may be a link into Hugging Face's own cache.
    await writeFile(join(target, `${file}.${process.pid}`), JSON.stringify(json));
    await rename(join(target, `${file}.${process.pid}`), join(target, file));
  }
}

/** Writes a fused graph with 8-bit weights into a model's folder. The graph's file appears last, once all is whole. */
export async function writeGraph(
  shape: Shape | EncoderShape,
  weights: Weights,
  folder: string,
  hooks: ConversionHooks = {},
): Promise<void> {
  const graphPath = join(folder, CONVERTED_GRAPH);
  const weightPath = `${graphPath}_data`;
  // Checkpoints differ in whether the names of the inner model have its own in front.
  const named = new Map(
    [...weights].map(([name, matrix]) => [name.replace(/^(transformer|model|bert)\./, ''), matrix]),
  );
  const buildDecoder = shape.family === 'gpt2' ? buildGpt2Graph : buildLlamaGraph;
  const { graph, file } = await (shape.family === 'bert'
    ? buildBertGraph(shape, named, basename(weightPath))
    : buildDecoder(shape, named, basename(weightPath)));
  const draft = `${graphPath}.${process.pid}.part`;
  try {
    await mkdir(dirname(graphPath), { recursive: true });
    await file.write(draft, hooks.onProgress, hooks.signal);
    await rename(draft, weightPath);
    await writeFile(draft, graph.serialise());
    await rename(draft, graphPath);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new FiligreeError(
      'download-failed',
      `The converted model cannot be saved in ${folder} (${code}). Make room there.`,
    );
  }
}
