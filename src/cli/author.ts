import { type Command, Option } from 'commander';
import { serverRoot } from '../engines/remote/spec';
import type { WorkerClient } from '../worker/client';
import type { Author } from '../worker/protocol';
import { toPositive } from './inputs';
import { addModelOptions, type ModelOptions, withModel, withWorker } from './model';

export interface AuthorOptions extends ModelOptions {
  readonly server?: string;
  readonly timeout: number;
}

export function addAuthorOptions(command: Command): Command {
  return addModelOptions(command)
    .optionsGroup('Or a server, with its API key in FILIGREE_API_KEY and its model in --model:')
    .option('--server <url>', 'an OpenAI-compatible server, or TGI')
    .addOption(
      new Option('--timeout <seconds>', 'the longest silence to wait through').argParser(toPositive).default(60),
    );
}

/** Lends `work` a child process, and says who writes in it. */
export function withAuthor<T>(
  options: AuthorOptions,
  work: (worker: WorkerClient, author: Author) => Promise<T>,
): Promise<T> {
  if (options.server === undefined) return withModel(options, work);
  const server = {
    url: serverRoot(options.server),
    model: options.model,
    apiKey: process.env.FILIGREE_API_KEY?.trim() || undefined,
    timeoutMs: Math.min(1000 * options.timeout, 2 ** 31 - 1),
  };
  return withWorker(options.verbose, (worker) => work(worker, { server }));
}
