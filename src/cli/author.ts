import { type Command, Option } from 'commander';
import { serverRoot } from '../engines/remote/spec';
import type { WorkerClient } from '../worker/client';
import type { Author } from '../worker/protocol';
import { toPositive } from './inputs';
import { addModelOptions, findModel, type ModelOptions, withWorker } from './model';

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

export async function findAuthor(options: AuthorOptions, keyVariable: string = 'FILIGREE_API_KEY'): Promise<Author> {
  if (options.server === undefined) return findModel(options);
  const server = {
    url: serverRoot(options.server),
    model: options.model,
    apiKey: process.env[keyVariable]?.trim() || undefined,
    timeoutMs: Math.min(1000 * options.timeout, 2 ** 31 - 1),
  };
  return { server };
}

/** Lends `work` a child process, and says who writes in it. */
export async function withAuthor<T>(
  options: AuthorOptions,
  work: (worker: WorkerClient, author: Author) => Promise<T>,
): Promise<T> {
  const author = await findAuthor(options);
  return withWorker(options.verbose, (worker) => work(worker, author));
}
