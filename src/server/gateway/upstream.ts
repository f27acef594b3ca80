// The one server that a gateway speaks to, and the only place that its API key goes.
import { EventEmitter, setMaxListeners } from 'node:events';
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { cancelledError, FiligreeError } from '../../core/errors';
import { describeCause, lastingTrouble, wasClosed } from '../../engines/network-errors';
import { lastingDispatcher, type ProxySettings } from '../../engines/proxy';
import { isLoopback, serverRoot } from '../../engines/remote/spec';
import { type Caller, KEY_HEADERS, TOKEN } from '../door';
import { Problem } from '../problems';

export type Answer = Dispatcher.ResponseData;
export type Headers = Record<string, string | string[] | undefined>;

/** These are about one connection (RFC 9110, 7.6.1), or about the gateway's own address. */
const NOT_PASSED_ON =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|host|alt-svc|x-filigree-.*)$/;

export function passedOn(headers: IncomingHttpHeaders | Headers): Headers {
  const named = String(headers.connection).toLowerCase().split(/ *, */);
  const kept: Headers = {};
  for (const name in headers) if (!NOT_PASSED_ON.test(name) && !named.includes(name)) kept[name] = headers[name];
  return kept;
}

/** Tells that a client has left. An AbortSignal is made only for a reply that is marked, since making one is slow. */
export class Departure extends EventEmitter {
  aborted = false;

  constructor(response: ServerResponse) {
    super();
    response.on('close', () => (this.aborted = !response.writableFinished) && this.emit('abort'));
  }

  toSignal(): AbortSignal {
    const controller = new AbortController();
    if (this.aborted) controller.abort();
    this.once('abort', () => controller.abort());
    setMaxListeners(Infinity, controller.signal);
    return controller.signal;
  }
}

export class Upstream {
  private readonly origin: string;
  /** What a client's /v1 stands for, and what its / does. */
  private readonly base: string;
  private readonly root: string;
  private readonly query: string;
  private readonly dispatcher: Promise<Dispatcher>;

  /** With an `apiKey`, the clients' own are never sent. */
  constructor(
    url: string,
    private readonly apiKey: string | undefined,
    proxy?: ProxySettings,
  ) {
    const { origin, hostname, pathname, search } = new URL(serverRoot(url));
    if (apiKey !== undefined && !TOKEN.test(apiKey))
      throw new FiligreeError('bad-setting', 'FILIGREE_API_KEY holds a space or a character that cannot be sent.');
    [this.origin, this.query, this.root] = [origin, search.slice(1), pathname.replace(/\/$/, '')];
    const hasOwnVersion = this.root !== '' && !new URL(url).pathname.startsWith(`${this.root}/v1`);
    this.base = hasOwnVersion ? this.root : `${this.root}/v1`;
    // Text that is meant for this machine must not leave it.
    this.dispatcher = lastingDispatcher(origin, isLoopback(hostname) ? undefined : proxy);
  }

  /** Rejects if the proxy's address is bad. */
  async open(): Promise<this> {
    await this.dispatcher;
    return this;
  }

  /** `target` is a request's path and query. It can lead nowhere but under the upstream's address. */
  pathFor(target: string): string {
    const [path] = target.split('?', 1);
    if (!path.startsWith('/') || /(?:^|[/\\]|%2f|%5c)(?:\.|%2e){1,2}(?:$|[/\\;]|%2f|%5c)|#/i.test(path))
      throw new Problem(400, 'invalid_path', 'The path must start with /, and hold no . or .. as a step.');
    const mapped = /^\/v1(?:[/?]|$)/.test(target) ? this.base + target.slice(3) : this.root + target;
    if (this.query === '' || target.includes('api-version=')) return mapped;
    return `${mapped}${target.includes('?') ? '&' : '?'}${this.query}`;
  }

  headersFor(given: IncomingHttpHeaders, { tokenHeaders }: Caller): Headers {
    const { apiKey } = this;
    const headers = passedOn(given);
    for (const name of apiKey === undefined ? tokenHeaders : KEY_HEADERS) delete headers[name];
    if (apiKey === undefined) return headers;
    // An answer must be readable, in case it quotes the key.
    headers['accept-encoding'] = 'identity';
    if (given['anthropic-version']) headers['x-api-key'] = apiKey;
    else if (given['api-key'] || this.query) headers['api-key'] = apiKey;
    else headers.authorization = `Bearer ${apiKey}`;
    return headers;
  }

  /**
   * It follows no redirect, which would take the key elsewhere. With `mayRepeat`, it tries once more if the connection
   * is closed on it: llama.cpp offers to keep one, and closes it after a stream. A client's request is the client's to
   * repeat, since the upstream may have acted on it.
   */
  async send(
    method: string,
    path: string,
    headers: Headers,
    body: Buffer | Readable | undefined,
    signal: AbortSignal | Departure,
    { mayRepeat }: { mayRepeat?: boolean } = {},
  ): Promise<Answer> {
    try {
      return await (await this.dispatcher).request({ origin: this.origin, path, method, headers, body, signal });
    } catch (error) {
      if (signal.aborted) throw cancelledError();
      if (mayRepeat && wasClosed(error)) return this.send(method, path, headers, body, signal);
      const trouble = lastingTrouble(error);
      const cause = trouble ? `: ${trouble}` : `${describeCause(error)}.`;
      throw new Problem(502, 'upstream_unreachable', `The gateway cannot reach its upstream${cause}`);
    }
  }

  get hasOwnKey(): boolean {
    return this.apiKey !== undefined;
  }

  /** Servers quote requests in their errors, and the gateway's key is not its clients' to see. */
  censor(body: Buffer): Buffer {
    const { apiKey } = this;
    return apiKey && body.includes(apiKey)
      ? Buffer.from(body.toString('latin1').replaceAll(apiKey, '[key]'), 'latin1')
      : body;
  }

  async close(): Promise<void> {
    await (await this.dispatcher).destroy();
  }
}
