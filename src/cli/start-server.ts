// Puts the server together from the flags of `serve`, and runs it until it is told to stop.
import { basename } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import PQueue from 'p-queue';
import { FiligreeError } from '../core/errors';
import { textOfPrompt } from '../core/generation/prompt';
import { requireChoosesTexts } from '../core/keys/variants';
import { LONGEST_TIMER_MS } from '../core/limits';
import { inert } from '../core/text/escapes';
import { proxyFrom } from '../engines/proxy';
import { requireValidTarget } from '../marking/limits';
import { OWN_LABEL, type Writing } from '../record/record-texts';
import type { Parts } from '../server/app';
import { type Client, Door, parseClients, TOKEN } from '../server/door';
import { Gateway } from '../server/gateway/gateway';
import { Upstream } from '../server/gateway/upstream';
import { Keyring } from '../server/keyring';
import { listen } from '../server/listen';
import { RateLimit } from '../server/rate-limit';
import { RequestLog } from '../server/request-log';
import type { Backend } from '../server/service';
import { type LocatedKey, withTokenizerOr } from '../tokenizers/tokenizer-folder';
import type { WorkerClient } from '../worker/client';
import { readText } from './inputs';
import { locateKey, readKey, readSigner, readTags, type TagOptions } from './key-input';
import { withWorker } from './model';
import { destinationFrom, type RecordOptions, RecordQueue, searchFrom, searchOf } from './record-options';
import { interruptibly, print, tell } from './terminal';
import { findWriter, type WriterOptions } from './writer';

export interface ServeOptions extends WriterOptions, TagOptions, Omit<RecordOptions, 'device'> {
  readonly key: readonly string[];
  readonly host: string;
  readonly port: number;
  readonly tokenFile?: string;
  readonly clients?: string;
  readonly alwaysMark?: boolean;
  readonly signWith?: string;
  readonly allowHost?: readonly string[];
  readonly allowOrigin?: readonly string[];
  readonly maxConcurrent: number;
  readonly maxQueue: number;
  readonly maxBody?: number;
  readonly log?: boolean;
  readonly upstream?: string;
  readonly wordingsModel?: string;
  readonly target: number;
  readonly strict?: boolean;
  readonly detectOnly?: boolean;
  readonly public?: boolean;
  readonly rateLimit: number;
  readonly proxies: number;
}

type Call = WorkerClient['call'];

const GRACE_MS = 30_000;
const IDLE_MS = 5000;

export async function runServe(options: ServeOptions): Promise<void> {
  const { host, upstream, alwaysMark, detectOnly, verbose } = options;
  if (upstream === undefined && (options.wordingsModel !== undefined || options.strict))
    throw new FiligreeError('bad-setting', '--wordings-model and --strict are for a gateway. Give --upstream too.');
  const clients = options.public ? [] : await readClients(options);
  const allowed = { allowedHosts: options.allowHost ?? [], allowedOrigins: options.allowOrigin ?? [] };
  const door = new Door({ host, clients, ...allowed, alwaysMark, isPublic: options.public });
  const given: LocatedKey[] = [];
  for (const path of options.key) given.push(await locateKey(await readKey(path)));
  const [tags, signer] = [await readTags(options, given), await readSigner(options.signWith)];
  const destination = detectOnly ? undefined : await destinationFrom(options, given[0]);
  // A record that is only turned on is the user's own, and callers are not to search it.
  const record = destination
    ? options.store === undefined
      ? undefined
      : searchOf(destination, given)
    : await searchFrom(options, given);
  const maxBodyBytes = options.maxBody ?? (upstream === undefined ? 2 ** 20 : 2 ** 25);
  const limits = { maxRunning: options.maxConcurrent, maxWaiting: options.maxQueue, maxBodyBytes };

  // A gateway marks in a second child, so that a check never waits behind it. A child starts with its first call.
  await withWorker(verbose, (checker) =>
    withWorker(verbose, async (marker) => {
      const [call, callMarker] = [restarting(checker), restarting(marker)];
      const queue = destination && new RecordQueue((writings) => callMarker('record', { ...destination, writings }));
      const writes = upstream === undefined && !detectOnly;
      const { writer, keys } = writes
        ? await openWriter(call, given, options, queue?.add)
        : { writer: undefined, keys: given };
      await call('detect', { text: '', keys, options: {} });
      const keyring = new Keyring(
        keys,
        tags,
        clients.flatMap(({ tag }) => tag ?? []),
      );
      const rateLimit = options.public ? new RateLimit(options.rateLimit, options.proxies) : undefined;
      const detector: Parts['detector'] = { detect: (input) => call('detect', input), signer, rateLimit, record };
      const parts = { door, keyring, limits, detector, writer };
      const gateway =
        upstream === undefined ? undefined : await openGateway(callMarker, upstream, parts, options, queue?.add);
      const log = (options.log ?? !writes) ? new RequestLog((lines) => process.stderr.write(inert(lines))) : undefined;

      const server = await listen({ ...parts, gateway }, options.port, log);
      const stopping = nextStopSignal();
      print(`Listening on ${server.url}\n`);
      await stopping;
      tell('Finishing the requests under way. Press Ctrl+C again to stop at once.');
      await server.close(GRACE_MS);
      await queue?.done;
    }),
  );
}

async function readClients({ tokenFile, clients: path }: ServeOptions): Promise<Client[]> {
  const token = (tokenFile === undefined ? process.env.FILIGREE_TOKEN || undefined : await readText(tokenFile))?.trim();
  if (token !== undefined && !TOKEN.test(token))
    throw new FiligreeError('bad-setting', 'The bearer token must be one line of ASCII with no spaces.');
  const listed = path === undefined ? [] : parseClients(await readText(path), path);
  return token === undefined ? listed : [{ token }, ...listed];
}

/** A client's request stands in for the user's command that would restart a crashed child. */
function restarting(worker: WorkerClient): Call {
  let hasRun = false;
  return (...args) => {
    if (hasRun && worker.pid === undefined) tell('The background process has ended. Starting another.');
    hasRun = true;
    worker.renewCrashBudget();
    return worker.call(...args);
  };
}

async function openWriter(
  call: Call,
  given: readonly LocatedKey[],
  options: ServeOptions,
  record: ((writing: Writing) => void) | undefined,
): Promise<{ writer: Backend; keys: LocatedKey[] }> {
  const spec = await findWriter(options);
  return interruptibly(async (signal) => {
    const { name, tokenizerFolder, contextLength } = await call('prepare', spec, { signal });
    const keys = given.map((key) => withTokenizerOr(key, tokenizerFolder));
    const writer: Backend = {
      model: options.server === undefined ? basename(options.model ?? 'filigree') : name,
      contextLength,
      async write(request, stop, onProgress) {
        const written = await call('generateTokens', { writer: spec, request }, { signal: stop, onProgress });
        record?.({ label: OWN_LABEL, texts: [written.text], shown: textOfPrompt(request.prompt) });
        return written;
      },
    };
    // A key that cannot mark with this model or server is refused now, and not at each request.
    await writer.write({ key: keys[0], prompt: { kind: 'raw', text: 'The' }, settings: { maxTokens: 1 } }, signal);
    return { writer, keys };
  });
}

async function openGateway(
  call: Call,
  url: string,
  { door, keyring, limits }: Parts,
  options: ServeOptions,
  record: ((writing: Writing) => void) | undefined,
): Promise<Gateway> {
  const { wordingsModel, target } = options;
  requireValidTarget(target);
  requireChoosesTexts(keyring.keys[0]);
  // The child works on one thread. Picks that took turns there would all end late, and all hold their memory.
  const picks = new PQueue({ concurrency: 2 });
  // The first reply is not to wait for the child's start.
  await call('findProse', { text: '' });
  return new Gateway({
    upstream: await new Upstream(url, process.env.FILIGREE_API_KEY?.trim() || undefined, proxyFrom(process.env)).open(),
    door,
    keyring,
    wordingsModel,
    wordingsTimeoutMs: Math.min(1000 * options.timeout, LONGEST_TIMER_MS),
    target,
    isStrict: options.strict === true,
    maxBodyBytes: limits.maxBodyBytes,
    record,
    onReplied: collectorWhenIdle(),
    findProse: (source, signal) => call('findProse', source, { signal }),
    pick: (request, signal) => picks.add(() => call('pickWordings', request, { signal })),
  });
}

/** After a burst, V8 would keep hundreds of megabytes of garbage for as long as nothing else needs room. */
function collectorWhenIdle(): () => void {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  // The second run gives back the pages that the first has emptied.
  const timer = setTimeout(() => (collect(), collect()), IDLE_MS).unref();
  return () => void timer.refresh();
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
