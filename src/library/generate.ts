import { dirname } from 'node:path';
import { toFailure } from '../core/errors';
import { endingOfStream } from '../core/generation/ending';
import type { Prompt } from '../core/generation/prompt';
import { resolveSettings } from '../core/generation/settings';
import { requireChoosesTexts } from '../core/keys/variants';
import { findNamedOrDefault } from '../downloads/find-model';
import { OWN_LABEL } from '../record/record-texts';
import { detachedWorker } from '../worker/embedding';
import type { WriterSpec } from '../worker/protocol';
import { requireArgument, locateKey, notDownloaded, quietSupply, serverFrom } from './arguments';
import { recorderFrom } from './stores';
import type { Generated, GenerateOptions } from './types';

const IDLE_MS = 5 * 60_000;

interface Options extends GenerateOptions {
  /** Continues the prompt as code. The default is then the model for code. */
  readonly code?: boolean;
}

/** Writes marked text with a local model or a server. */
export async function generate(prompt: string, options: Options): Promise<Generated> {
  requireArgument(typeof prompt === 'string', 'generate takes the prompt as a string.');
  const key = await locateKey(options?.key, options?.download, options?.signal);
  const { strength, maxTokens, minTokens, temperature, topK, topP, seed, signal, onText: onProgress } = options;
  const settings = { strength, maxTokens, minTokens, temperature, topK, topP, seed };
  // Refuses a bad setting before a model is downloaded or loaded.
  resolveSettings(settings);
  if (strength === 'strong') requireChoosesTexts(key);
  const given: Prompt =
    options.raw || options.code
      ? { kind: 'raw', text: prompt }
      : { kind: 'chat', messages: [{ role: 'user', content: prompt }] };
  const notices: string[] = [];
  const writer = await writerFor(options, (notice) => notices.push(notice));
  const call = { writer, request: { key, prompt: given, settings, ending: endingOfStream(settings, options.code) } };
  const record = await recorderFrom(options, key);
  // The model runs in a child, so a native crash cannot end the caller, and it stays loaded between calls.
  detachedWorker().renewCrashBudget();
  const { text, tokens, finishReason, seconds, warning } = await detachedWorker().call('generate', call, {
    signal,
    onProgress,
  });
  if (warning) notices.push(warning);
  await record?.({ label: OWN_LABEL, texts: [text], shown: prompt }).catch((error: unknown) =>
    notices.push(`The text was not recorded. ${toFailure(error).message}`),
  );
  return { text, tokens, finishReason, seconds, ...(notices.length > 0 && { warning: notices.join(' ') }) };
}

async function writerFor(options: Options, tell: (notice: string) => void): Promise<WriterSpec> {
  const { server, model, code, download, signal } = options;
  if (server !== undefined) return { kind: 'server', server: serverFrom({ ...options, server }) };
  const supply = quietSupply(download ? undefined : notDownloaded, signal);
  const found = await findNamedOrDefault({ model, code, quantisation: 'auto' }, dirname(__dirname), supply, tell);
  return { kind: 'local', model: { ...found, device: 'auto' }, idleMs: IDLE_MS };
}
