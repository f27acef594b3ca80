import { dirname, join } from 'node:path';
import { FiligreeError } from '../core/errors';
import type { Prompt } from '../core/generation/prompt';
import { resolveSettings } from '../core/generation/settings';
import { checkChoosesTexts } from '../core/keys/variants';
import { once } from '../core/once';
import { hubAccessFrom } from '../downloads/hub-client';
import { userModelStore } from '../downloads/model-store';
import type { ModelSpec } from '../engines/local/spec';
import { defaultModel, parseModelSource } from '../engines/model-source';
import { proxyFrom } from '../engines/proxy';
import { serverRoot } from '../engines/remote/spec';
import { WorkerClient } from '../worker/client';
import type { WriterSpec } from '../worker/protocol';
import { checkArgument, locateKey } from './arguments';
import type { Generated, GenerateOptions } from './types';

const IDLE_MS = 5 * 60_000;
const SERVER_TIMEOUT_MS = 60_000;

/** The model runs in a child, so a native crash cannot end the caller, and it stays loaded between calls. */
const worker = once(() => new WorkerClient(join(__dirname, 'worker.js'), { detachesWhenIdle: true }));

/** Writes marked text with a local model or a server. */
export async function generate(prompt: string, options: GenerateOptions): Promise<Generated> {
  checkArgument(typeof prompt === 'string', 'generate takes the prompt as a string.');
  const key = await locateKey(options?.key, options?.download);
  const { strength, maxTokens, minTokens, temperature, topK, topP, seed, signal, onText: onProgress } = options;
  const settings = { strength, maxTokens, minTokens, temperature, topK, topP, seed };
  // Refuses a bad setting before a model is downloaded or loaded.
  resolveSettings(settings);
  if (strength === 'strong') checkChoosesTexts(key);
  const given: Prompt = options.raw
    ? { kind: 'raw', text: prompt }
    : { kind: 'chat', messages: [{ role: 'user', content: prompt }] };
  const call = { writer: await writerFor(options), request: { key, prompt: given, settings } };
  worker().renewCrashBudget();
  const { text, tokens, finishReason, seconds, warning } = await worker().call('generate', call, {
    signal,
    onProgress,
  });
  return { text, tokens, finishReason, seconds, ...(warning && { warning }) };
}

async function writerFor(options: GenerateOptions): Promise<WriterSpec> {
  const { server, model, apiKey } = options;
  if (server === undefined)
    return { kind: 'local', model: { ...(await findModel(options)), device: 'auto' }, idleMs: IDLE_MS };
  const proxy = proxyFrom(process.env);
  return { kind: 'server', server: { url: serverRoot(server), model, apiKey, proxy, timeoutMs: SERVER_TIMEOUT_MS } };
}

async function findModel({ model, download, signal }: GenerateOptions): Promise<Omit<ModelSpec, 'device'>> {
  const source = parseModelSource(model ?? defaultModel(dirname(__dirname)), process.cwd());
  const store = userModelStore();
  const quietly = (): void => undefined;
  if (source.kind === 'folder') {
    const folder = (await store.findFolder(source.path)) ?? (await store.convertFolder(source.path, quietly, signal));
    return { folder, quantisation: 'auto' };
  }
  const stored = await store.find(source.id, 'auto');
  if (stored) return stored;
  if (!download)
    throw new FiligreeError('model-missing', `${source.id} is not downloaded. Pass download: true to allow it.`);
  const access = hubAccessFrom(process.env);
  const plan = await store.plan(source.id, 'auto', access);
  await store.download(plan, access, quietly, signal);
  return { folder: plan.folder, quantisation: plan.quantisation };
}
