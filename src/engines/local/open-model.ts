import { join } from 'node:path';
import type { InferenceSession } from 'onnxruntime-node';
import { FiligreeError, toFailure } from '../../core/errors';
import type { JsonObject } from '../../core/json';
import { MODEL_CURE } from '../../tokenizers/tokenizer-files';
import { chooseCache } from './choose-cache';
import { Decoder } from './decoder';
import { type Device, summarise, type TestRun } from './devices';
import { Graph } from './graph';
import type { ModelFolder } from './model-folder';
import type { Runtime } from './runtime';

/** A model's graph on one device. */
export interface OpenModel {
  readonly decoder: Decoder;
  measure(): Promise<TestRun>;
  dispose(): Promise<void>;
}

const TIMED_STEPS = 6;
export const SESSION_OPTIONS = {
  // Its error log would dump the prompt's tokens.
  logSeverityLevel: 4,
  // The arena grows in large blocks, and Electron ends a process on one allocation near 2 GiB.
  enableCpuMemArena: false,
  extra: {
    session: {
      // A step is hundreds of short operations, so threads spin between them, but never for long or once it is over.
      intra_op: { spin_duration_us: '500' },
      force_spinning_stop: '1',
      // Work is handed out in small parts, so that a core that the editor is using does not hold up the others.
      dynamic_block_base: '4',
    },
  },
} as const;

/** `test` is a short text's tokens, with which the graph is confirmed to run. */
export async function openModel(
  runtime: Runtime,
  folder: ModelFolder,
  device: Device,
  test: number[],
): Promise<OpenModel> {
  const sessions: InferenceSession[] = [];
  const open = async (file: string, options: InferenceSession.SessionOptions): Promise<InferenceSession> => {
    const session = await runtime.InferenceSession.create(join(folder.path, file), { ...SESSION_OPTIONS, ...options });
    sessions.push(session);
    return session;
  };
  const release = async (): Promise<void> =>
    void (await Promise.all(sessions.splice(0).map((session) => session.release())));
  try {
    const { decoder: decoderFile, embeddings: embeddingsFile } = folder.graphs;
    const session = await open(decoderFile, {
      executionProviders: [device],
      ...(device === 'webgpu' && { preferredOutputLocation: cacheOnGpu(folder) }),
    });
    const isSplit = embeddingsFile !== undefined && session.inputNames.includes('inputs_embeds');
    const embeddings = isSplit ? await open(embeddingsFile, { executionProviders: ['cpu'] }) : undefined;
    const graph = new Graph(runtime, session, sizeIn(folder.config, 'num_attention_heads', 'n_head') ?? 1, embeddings);
    if (graph.cacheParts.length === 0 || !session.outputNames.includes('logits')) throw noCacheError(folder);
    const decoder = new Decoder(await chooseCache(graph, device, test));
    return { decoder, measure: () => measure(decoder, test), dispose: () => (decoder.forget(), release()) };
  } catch (error) {
    await release();
    if (error instanceof FiligreeError) throw error;
    throw device === 'cpu' || /protobuf/i.test(toFailure(error).message) ? corruptError(folder, error) : error;
  }
}

/** The first of these numbers that the config has. That of a model which also sees images has them one level down. */
export function sizeIn(config: JsonObject, ...names: readonly string[]): number | undefined {
  return [config, (config.text_config ?? {}) as JsonObject]
    .flatMap((part) => names.map((name) => part[name]))
    .find((value) => typeof value === 'number');
}

export function corruptError(folder: ModelFolder, error: unknown): FiligreeError {
  const cause = summarise(error).replace(/^.*failed:\s*/, '');
  return new FiligreeError('model-corrupt', `The model in ${folder.path} cannot be loaded (${cause}). ${MODEL_CURE}`);
}

function noCacheError({ path }: ModelFolder): FiligreeError {
  return new FiligreeError(
    'model-corrupt',
    `The model in ${path} is not a text model with a key-value cache. Export it with the task text-generation-with-past.`,
  );
}

function cacheOnGpu({ config }: ModelFolder): Record<string, 'gpu-buffer'> {
  const layers = Array.from({ length: sizeIn(config, 'num_hidden_layers', 'n_layer') ?? 0 }, (_, layer) => layer);
  return Object.fromEntries(
    layers.flatMap((layer) => ['key', 'value'].map((half) => [`present.${layer}.${half}`, 'gpu-buffer'])),
  );
}

async function measure(decoder: Decoder, test: readonly number[]): Promise<TestRun> {
  const tokens = [...test];
  let scores = await decoder.nextLogits(tokens);
  let stepMs = Infinity;
  for (let step = 0; step < TIMED_STEPS; step++) {
    const started = performance.now();
    tokens.push(test[step % test.length]);
    scores = await decoder.nextLogits(tokens);
    stepMs = Math.min(stepMs, performance.now() - started);
  }
  decoder.forget();
  return { scores, stepMs };
}
