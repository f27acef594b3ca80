import { type Command, Option } from 'commander';
import { LONGEST_TIMER_MS } from '../core/limits';
import { proxyFrom } from '../engines/proxy';
import { serverRoot, type ServerSpec } from '../engines/remote/spec';
import type { WorkerClient } from '../worker/client';
import type { WriterSpec } from '../worker/protocol';
import { toPositive } from './inputs';
import { findModel, withWorker } from './model';
import { addModelOptions, type ModelOptions } from './model-options';

export interface WriterOptions extends ModelOptions {
  readonly server?: string;
  readonly timeout: number;
}

export function addWriterOptions(command: Command): Command {
  return addModelOptions(command)
    .optionsGroup('Or a server, with its API key in FILIGREE_API_KEY and its model in --model:')
    .option('--server <url>', 'llama.cpp, Ollama, LM Studio, vLLM, SGLang, TGI or the like')
    .addOption(timeoutOption());
}

export function timeoutOption(): Option {
  return new Option('--timeout <seconds>', 'the longest silence to wait through').argParser(toPositive).default(60);
}

export async function findWriter(options: WriterOptions, keyVariable?: string): Promise<WriterSpec> {
  const { server } = options;
  if (server === undefined) return findModel(options);
  return { kind: 'server', server: serverSpecOf({ ...options, server }, keyVariable) };
}

export function serverSpecOf(
  { server, model, timeout }: Pick<WriterOptions, 'model' | 'timeout'> & { readonly server: string },
  keyVariable: string = 'FILIGREE_API_KEY',
): ServerSpec {
  return {
    url: serverRoot(server),
    model,
    apiKey: process.env[keyVariable]?.trim() || undefined,
    timeoutMs: Math.min(1000 * timeout, LONGEST_TIMER_MS),
    proxy: proxyFrom(process.env),
  };
}

/** Lends `work` a child process, and says who writes in it. */
export async function withWriter<T>(
  options: WriterOptions,
  work: (worker: WorkerClient, writer: WriterSpec) => Promise<T>,
): Promise<T> {
  const writer = await findWriter(options);
  return withWorker(options.verbose, (worker) => work(worker, writer));
}
