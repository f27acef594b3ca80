import { setTimeout as sleep } from 'node:timers/promises';
import { createParser } from 'eventsource-parser';
import type * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { describeCause } from '../network-errors';
import { fetchThrough } from '../proxy';
import { failureInAnswer, failureOfStatus, parseJson, Refusal, TransientFailure } from './failures';
import { isLoopback, serverRoot, type ServerSpec } from './spec';

const ATTEMPTS = 5;
const FIRST_PAUSE_MS = 250;
/** Rates are counted by the minute, so the pauses must add up to one. */
const FIRST_PAUSE_AT_RATE_LIMIT_MS = 4000;
const LONGEST_PAUSE_MS = 60_000;
const MAX_ANSWER_BYTES = 8 * 1024 * 1024;

export type Pause = (ms: number, signal?: AbortSignal) => Promise<unknown>;

export interface ExchangeOptions {
  /** In place of the usual ones for the API key. */
  readonly headers?: Readonly<Record<string, string>>;
  /** The longest silence that is allowed now, in place of the server's time-out. It never grows. */
  readonly silenceMs?: () => number;
}

/** JSON over HTTP to one server. */
export class ServerConnection {
  readonly root: string;
  readonly host: string;
  readonly isLocal: boolean;
  /** The quickest that any request has been answered. */
  roundTripMs = Infinity;
  /** Empty, or Azure's ?api-version. */
  private readonly query: string;
  private readonly secrets: string[];

  constructor(
    private readonly spec: ServerSpec,
    private readonly pause: Pause = (ms, signal) => sleep(ms, undefined, { signal }),
  ) {
    const { origin, pathname, search, host, hostname } = new URL(serverRoot(spec.url));
    this.root = origin + pathname.replace(/\/$/, '');
    this.query = search;
    this.host = host;
    this.isLocal = isLoopback(hostname);
    this.secrets = spec.apiKey ? [spec.apiKey] : [];
    if (spec.apiKey && !/^[!-~]+$/.test(spec.apiKey)) {
      throw new FiligreeError(
        'server-key-needed',
        'The API key holds a space or a character that cannot be sent. Enter it again.',
      );
    }
  }

  neverRepeat(secret: string): void {
    if (!this.secrets.includes(secret)) this.secrets.push(secret);
  }

  /** GETs if there is no body. */
  json<T>(
    route: string,
    body: object | undefined,
    shape: z.ZodType<T>,
    signal?: AbortSignal,
    options?: ExchangeOptions,
  ): Promise<T> {
    return this.retrying(() => this.tryJson(route, body, shape, signal, options), signal);
  }

  /** As `json`, for a route that only some servers have. They say so with any status, 200 and 500 too. */
  optional<T>(
    route: string,
    body: object | undefined,
    shape: z.ZodType<T>,
    signal?: AbortSignal,
  ): Promise<T | undefined> {
    const absent = (error: unknown): undefined => {
      if (error instanceof Refusal || (error instanceof TransientFailure && [200, 500].includes(error.status ?? 0)))
        return;
      throw error;
    };
    return this.retrying(() => this.tryJson(route, body, shape, signal).catch(absent), signal);
  }

  /** One try at a stream of JSON lines. */
  async *lines<T>(route: string, body: object, shape: z.ZodType<T>, signal?: AbortSignal): AsyncGenerator<T, void> {
    let unfinished = '';
    for await (const piece of this.exchange(route, body, signal)) {
      const lines = (unfinished + piece).split('\n');
      unfinished = lines.pop() ?? '';
      for (const line of lines) if (line.trim()) yield this.parse(line, shape, route);
    }
  }

  /** One try at a stream of server-sent events. */
  async *events<T>(route: string, body: object, shape: z.ZodType<T>, signal?: AbortSignal): AsyncGenerator<T, void> {
    const arrived: string[] = [];
    const parser = createParser({ onEvent: ({ data }) => arrived.push(data) });
    for await (const piece of this.exchange(route, body, signal)) {
      parser.feed(piece);
      for (const data of arrived.splice(0)) {
        if (data === '[DONE]') return;
        yield this.parse(data, shape, route);
      }
    }
  }

  /** Runs `work` again after each transient failure, waiting twice as long each time, or as long as the server asks. */
  async retrying<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof TransientFailure)) throw error;
        const first = error.status === 429 ? FIRST_PAUSE_AT_RATE_LIMIT_MS : FIRST_PAUSE_MS;
        const wait = error.retryAfterMs ?? first * 2 ** (attempt - 1) * (1 + Math.random() / 2);
        if (wait > LONGEST_PAUSE_MS)
          throw new FiligreeError(
            'server-failed',
            `${error.message} Try again in ${Math.ceil(wait / 60_000)} minutes.`,
          );
        if (attempt === ATTEMPTS)
          throw new FiligreeError(
            'server-failed',
            `${error.message} Filigree tried ${ATTEMPTS} times. Check the server.`,
          );
        await this.pause(wait, signal);
      }
    }
  }

  private async tryJson<T>(
    route: string,
    body: object | undefined,
    shape: z.ZodType<T>,
    signal?: AbortSignal,
    options?: ExchangeOptions,
  ): Promise<T> {
    let text = '';
    for await (const piece of this.exchange(route, body, signal, options)) text += piece;
    return this.parse(text, shape, route);
  }

  /** One try at any answer, in pieces as they come. */
  async *exchange(
    route: string,
    body: object | undefined,
    signal?: AbortSignal,
    options: ExchangeOptions = {},
  ): AsyncGenerator<string, void> {
    const { apiKey, timeoutMs, proxy } = this.spec;
    const { headers = this.keyHeaders(), silenceMs = (): number => timeoutMs } = options;
    const started = performance.now();
    const ended = new AbortController();
    const end = (): void => ended.abort();
    let watchdog = setTimeout(end, silenceMs());
    signal?.addEventListener('abort', end);
    let received = 0;
    try {
      signal?.throwIfAborted();
      // Text that is meant for this machine must not leave it.
      const network = this.isLocal && proxy ? { ...proxy, httpProxy: '', httpsProxy: '' } : proxy;
      const init: RequestInit = {
        method: body ? 'POST' : 'GET',
        headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
        body: body && JSON.stringify(body),
        // Following one would send the text to a server that the user did not choose.
        redirect: 'manual',
        signal: ended.signal,
      };
      const response = await fetchThrough(network, this.root + route + this.query, init, silenceMs());
      const decoder = new TextDecoder();
      let complaint = '';
      for await (const bytes of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        watchdog.refresh();
        if ((received += bytes.length) > MAX_ANSWER_BYTES)
          throw new Refusal(200, `${this.host} sent over 8 MB for ${route}. Check the address.`);
        const text = decoder.decode(bytes, { stream: true });
        if (response.ok) yield text;
        else complaint += text;
        clearTimeout(watchdog);
        watchdog = setTimeout(end, silenceMs());
      }
      this.roundTripMs = Math.min(this.roundTripMs, performance.now() - started);
      if (!response.ok)
        throw failureOfStatus(this.host, response, complaint, { sentKey: !!apiKey, censor: this.censor });
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof FiligreeError) throw error;
      if (ended.signal.aborted) throw new TransientFailure(`${this.host} was silent for ${silenceMs() / 1000} s.`);
      throw new TransientFailure(
        received > 0 ? `The answer from ${this.host} broke off.` : `Cannot reach ${this.host}${describeCause(error)}.`,
      );
    } finally {
      clearTimeout(watchdog);
      signal?.removeEventListener('abort', end);
      end();
    }
  }

  private keyHeaders(): Record<string, string> {
    const { apiKey } = this.spec;
    if (!apiKey) return {};
    // Azure's versioned routes take a key in a header of their own, and a token in the usual one.
    return { authorization: `Bearer ${apiKey}`, ...(this.query && { 'api-key': apiKey }) };
  }

  parse<T>(text: string, shape: z.ZodType<T>, route: string): T {
    const value = parseJson(text);
    // A stream has already answered 200 when it fails.
    const failure = failureInAnswer(this.host, value, this.censor);
    if (failure) throw failure;
    const { success, data } = shape.safeParse(value);
    if (success) return data;
    throw new Refusal(200, `${this.host} answered ${route} in a form that Filigree does not know. Check the address.`);
  }

  /** Servers quote requests in their errors. */
  private readonly censor = (said: string): string =>
    this.secrets.reduce((text, secret) => text.replaceAll(secret, '…'), said);
}
