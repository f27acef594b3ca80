// A model that turns each sentence into a vector: the mean of its tokens' last states.
import { join } from 'node:path';
import type { InferenceSession } from 'onnxruntime-node';
import { FiligreeError } from '../../core/errors';
import { type Device, openOnBestDevice, type TestRun } from './devices';
import { type LoadHooks, openTokenizer } from './local-engine';
import { type ModelFolder, readModelFolder } from './model-folder';
import { corruptError, SESSION_OPTIONS } from './open-model';
import { loadRuntime, type Runtime } from './runtime';
import type { LoadedModel, ModelSpec } from './spec';

export interface SentenceModel {
  readonly loaded: LoadedModel;
  embed(sentences: readonly string[], signal?: AbortSignal): Promise<Float32Array[]>;
  dispose(): Promise<void>;
}

/** Such models are trained on no more. */
const MAX_TOKENS = 128;
const BATCH_TOKENS = 512;
const TEST_TEXT = 'One, two, three, four, five, six, seven, eight.';

export async function loadSentenceModel(spec: ModelSpec, hooks: LoadHooks = {}): Promise<SentenceModel> {
  const folder = readModelFolder(spec.folder, spec.quantisation);
  const runtime = await loadRuntime();
  const tokenizer = openTokenizer(runtime, folder);
  const encode = (sentence: string): number[] => {
    const ids = tokenizer.encode(sentence);
    return ids.length > MAX_TOKENS ? [...ids.slice(0, MAX_TOKENS - 1), ...ids.slice(-1)] : ids;
  };
  const { opened, ...outcome } = await openOnBestDevice({
    ...hooks,
    choice: spec.device,
    open: (device) => openEncoder(runtime, folder, device, encode(TEST_TEXT)),
  });

  async function embed(sentences: readonly string[], signal?: AbortSignal): Promise<Float32Array[]> {
    const tokens = sentences.map(encode);
    const byLength = new Map<number, number[]>();
    tokens.forEach(({ length }, at) => byLength.get(length)?.push(at) ?? byLength.set(length, [at]));
    const vectors = new Array<Float32Array>(sentences.length);
    for (const [length, alike] of byLength) {
      while (alike.length > 0) {
        signal?.throwIfAborted();
        const batch = alike.splice(0, Math.ceil(BATCH_TOKENS / length));
        (await opened.run(batch.map((at) => tokens[at]))).forEach((vector, row) => (vectors[batch[row]] = vector));
      }
    }
    return vectors;
  }
  return { loaded: { ...outcome, quantisation: folder.quantisation }, embed, dispose: () => opened.dispose() };
}

interface Encoder {
  /** Takes sentences of one length. */
  run(batch: readonly (readonly number[])[]): Promise<Float32Array[]>;
  measure(): Promise<TestRun>;
  dispose(): Promise<void>;
}

async function openEncoder(runtime: Runtime, folder: ModelFolder, device: Device, test: number[]): Promise<Encoder> {
  let session: InferenceSession | undefined;
  try {
    const options = { ...SESSION_OPTIONS, executionProviders: [device] };
    const opened = (session = await runtime.InferenceSession.create(join(folder.path, folder.graphs.decoder), options));
    if (!opened.outputNames.includes('last_hidden_state'))
      throw new FiligreeError('model-corrupt', `The model in ${folder.path} is not a sentence model. Choose another.`);
    const run: Encoder['run'] = (batch) => meanStates(runtime, opened, batch);
    await run([test]);
    async function measure(): Promise<TestRun> {
      const batch = Array.from({ length: 16 }, () => test);
      await run(batch);
      const started = performance.now();
      return { scores: (await run(batch))[0], stepMs: performance.now() - started };
    }
    return { run, measure, dispose: () => opened.release() };
  } catch (error) {
    await session?.release();
    throw device === 'cpu' && !(error instanceof FiligreeError) ? corruptError(folder, error) : error;
  }
}

async function meanStates(
  { Tensor }: Runtime,
  session: InferenceSession,
  batch: readonly (readonly number[])[],
): Promise<Float32Array[]> {
  const [ids, { length }] = [BigInt64Array.from(batch.flat(), BigInt), batch[0]];
  // An export also takes a mask, and each token's type.
  const valuesOf = (name: string): BigInt64Array =>
    name === 'input_ids' ? ids : new BigInt64Array(ids.length).fill(name === 'attention_mask' ? 1n : 0n);
  const feeds = session.inputNames.map((name) => [name, new Tensor('int64', valuesOf(name), [batch.length, length])]);
  const { last_hidden_state: states } = await session.run(Object.fromEntries(feeds) as InferenceSession.FeedsType);
  const [values, width] = [states.data as Float32Array, states.dims[2]];
  return batch.map((_, row) => {
    const mean = new Float32Array(width);
    for (let from = row * length * width; from < (row + 1) * length * width; from += width)
      for (let at = 0; at < width; at++) mean[at] += values[from + at] / length;
    return mean;
  });
}
