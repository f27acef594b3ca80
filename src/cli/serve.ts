import { basename } from 'node:path';
import type { Command } from 'commander';
import { FiligreeError } from '../core/errors';
import type { Access } from '../server/guards';
import type { Backend } from '../server/service';
import { type LocatedKey, withTokenizerOr } from '../tokenizers/tokenizer-folder';
import type { WorkerClient } from '../worker/client';
import type { WriterSpec } from '../worker/protocol';
import { collect, readText, toWholeUpTo } from './inputs';
import { locateKey, readKey } from './key-input';
import { interruptibly, print, tell } from './terminal';
import { addWriterOptions, withWriter, type WriterOptions } from './writer';

interface ServeOptions extends WriterOptions {
  readonly key: readonly string[];
  readonly host: string;
  readonly port: number;
  readonly tokenFile?: string;
  readonly allowHost?: readonly string[];
  readonly allowOrigin?: readonly string[];
  readonly maxConcurrent: number;
  readonly maxQueue: number;
  readonly maxBody: number;
}

const GRACE_MS = 30_000;

export function addServeCommand(program: Command): void {
  const command = program
    .command('serve')
    .description("serve marked text over OpenAI's and TGI's APIs")
    .requiredOption('--key <file>', 'may be repeated: the first marks, and /v1/detect looks for all', collect)
    .option('--port <n>', '0 takes a free one', toWholeUpTo(65535), 8080)
    .option('--host <address>', 'any but a loopback address needs a token', '127.0.0.1')
    .option('--token-file <file>', 'holds the bearer token that clients must send; or set FILIGREE_TOKEN')
    .option('--allow-host <name>', 'another name that clients reach the server by; may be repeated', collect)
    .option('--allow-origin <origin>', 'a web page that may call the server; may be repeated', collect)
    .option('--max-concurrent <n>', 'requests that run at once', toWholeUpTo(256, 1), 4)
    .option('--max-queue <n>', 'requests that may wait', toWholeUpTo(1000), 32)
    .option('--max-body <bytes>', 'the largest request', toWholeUpTo(2 ** 26, 1), 2 ** 20);
  addWriterOptions(command).action(runServe);
}

async function runServe(options: ServeOptions): Promise<void> {
  // Loaded here, so that the other commands start without the HTTP libraries.
  const [{ checkAccess, listen }, { Service }] = await Promise.all([
    import('../server/listen'),
    import('../server/service'),
  ]);
  const access: Access = {
    host: options.host,
    token: await readToken(options.tokenFile),
    allowedHosts: options.allowHost ?? [],
    allowedOrigins: options.allowOrigin ?? [],
  };
  checkAccess(access);
  const keys: LocatedKey[] = [];
  for (const path of options.key) keys.push(await locateKey(await readKey(path)));
  await withWriter(options, async (worker, writer) => {
    const backend = await interruptibly((signal) => openBackend(worker, writer, keys, options, signal));
    const limits = { maxRunning: options.maxConcurrent, maxWaiting: options.maxQueue, maxBodyBytes: options.maxBody };
    const server = await listen(new Service(backend, limits), access, options.port);
    print(`Listening on ${server.url}\n`);
    await nextStopSignal();
    tell('Finishing the requests under way. Press Ctrl+C again to stop at once.');
    await server.close(GRACE_MS);
  });
}

async function readToken(path: string | undefined): Promise<string | undefined> {
  const token = (path === undefined ? process.env.FILIGREE_TOKEN || undefined : await readText(path))?.trim();
  if (token === undefined || /^[!-~]+$/.test(token)) return token;
  throw new FiligreeError('bad-setting', 'The bearer token must be one line of ASCII with no spaces.');
}

async function openBackend(
  worker: WorkerClient,
  writer: WriterSpec,
  given: readonly LocatedKey[],
  options: ServeOptions,
  signal: AbortSignal,
): Promise<Backend> {
  const { name, tokenizerFolder, contextLength } = await worker.call('prepare', writer, { signal });
  const keys = given.map((key) => withTokenizerOr(key, tokenizerFolder));
  // A client's request stands in for the user's command that would restart a crashed child.
  const call: WorkerClient['call'] = (...args) => {
    if (worker.pid === undefined) tell('The background process has ended. Starting another.');
    worker.renewCrashBudget();
    return worker.call(...args);
  };
  const backend: Backend = {
    model: options.server === undefined ? basename(options.model ?? 'filigree') : name,
    contextLength,
    write: ({ unmarked, ...job }, signal, onProgress) =>
      call(
        'generateTokens',
        { writer, request: { ...job, key: unmarked ? undefined : keys[0] } },
        { signal, onProgress },
      ),
    detect: (text, { alpha, ...how }) => call('detect', { text, ...how, keys, options: { alpha } }),
    probe: async () => void (await call('detect', { text: '', keys, options: {} })),
  };
  await backend.probe();
  // A key that cannot mark with this model or server is refused now, and not at each request.
  await backend.write({ prompt: { kind: 'raw', text: 'The' }, settings: { maxTokens: 1 } }, signal);
  return backend;
}

/** After the first, the signals have their usual effect again. */
function nextStopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
