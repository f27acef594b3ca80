import { setTimeout as sleep } from 'node:timers/promises';
import { createParser } from 'eventsource-parser';
import type * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { fetchThrough } from '../proxy';
import { isLoopback, serverRoot, type ServerSpec } from './spec';

const ATTEMPTS = 5;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 60_000;
const MAX_ANSWER_BYTES = 8 * 1024 * 1024;

/** The server understood the request and will not do it, so asking again is no use. */
export class Refusal extends FiligreeError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(status === 401 || status === 403 ? 'server-key-needed' : 'server-refused', message);
  }
}

/** Trouble that may pass: no connection, a time-out, 429, 5xx, or an answer that breaks off. */
export class TransientFailure extends FiligreeError {
  constructor(
    message: string,
    /** Of the server's answer, if one came. */
    readonly status?: number,
    readonly retryAfterMs?: number,
  ) {
    super('server-failed', message);
  }
}

export type Pause = (ms: number, signal?: AbortSignal) => Promise<unknown>;

/** JSON over HTTP to one server. */
export class ServerConnection {
  readonly root: string;
  readonly host: string;
  readonly isLocal: boolean;
  /** The quickest that any request has been answered. */
  roundTripMs = Infinity;
  /** Servers quote requests in their errors. */
  private readonly secrets: string[];

  constructor(
    private readonly spec: ServerSpec,
    private readonly pause: Pause = (ms, signal) => sleep(ms, undefined, { signal }),
  ) {
    this.root = serverRoot(spec.url);
    this.host = new URL(this.root).host;
    this.isLocal = isLoopback(new URL(this.root).hostname);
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
  json<T>(route: string, body: object | undefined, shape: z.ZodType<T>, signal?: AbortSignal): Promise<T> {
    return this.retrying(() => this.tryJson(route, body, shape, signal), signal);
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
        const wait = error.retryAfterMs ?? FIRST_PAUSE_MS * 2 ** (attempt - 1) * (1 + Math.random() / 2);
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
  ): Promise<T> {
    let text = '';
    for await (const piece of this.exchange(route, body, signal)) text += piece;
    return this.parse(text, shape, route);
  }

  /** One try at any answer, in pieces as they come. */
  async *exchange(route: string, body: object | undefined, signal?: AbortSignal): AsyncGenerator<string, void> {
    const { apiKey, timeoutMs, proxy } = this.spec;
    const started = performance.now();
    const ended = new AbortController();
    const end = (): void => ended.abort();
    const watchdog = setTimeout(end, timeoutMs);
    signal?.addEventListener('abort', end);
    let received = 0;
    try {
      signal?.throwIfAborted();
      // Text that is meant for this machine must not leave it.
      const response = await fetchThrough(this.isLocal ? undefined : proxy, this.root + route, {
        method: body ? 'POST' : 'GET',
        headers: {
          ...(body && { 'content-type': 'application/json' }),
          ...(apiKey && { authorization: `Bearer ${apiKey}` }),
        },
        body: body && JSON.stringify(body),
        // Following one would send the text to a server that the user did not choose.
        redirect: 'manual',
        signal: ended.signal,
      });
      const decoder = new TextDecoder();
      let complaint = '';
      for await (const bytes of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        watchdog.refresh();
        if ((received += bytes.length) > MAX_ANSWER_BYTES)
          throw new Refusal(200, `${this.host} sent over 8 MB for ${route}. Check the address.`);
        const text = decoder.decode(bytes, { stream: true });
        if (response.ok) yield text;
        else complaint += text;
      }
      this.roundTripMs = Math.min(this.roundTripMs, performance.now() - started);
      if (!response.ok) throw this.failure(response, complaint);
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof FiligreeError) throw error;
      // fetch's own message can quote a header.
      if (ended.signal.aborted) throw new TransientFailure(`${this.host} was silent for ${timeoutMs / 1000} s.`);
      throw new TransientFailure(
        received > 0 ? `The answer from ${this.host} broke off.` : `Cannot reach ${this.host}.`,
      );
    } finally {
      clearTimeout(watchdog);
      signal?.removeEventListener('abort', end);
      end();
    }
  }

  private failure({ status, headers }: Response, body: string): FiligreeError {
    if (status === 401 || status === 403) {
      return new Refusal(
        status,
        `${this.host} ${this.spec.apiKey ? 'did not accept the API key' : 'wants an API key'}. Give one that it knows.`,
      );
    }
    const message = `${this.host} answered ${status}${this.quote(parseJson(body))}.`;
    const mayPass = status === 408 || status === 429 || (status >= 500 && status !== 501);
    return mayPass
      ? new TransientFailure(message, status, retryAfterMs(headers.get('retry-after')))
      : new Refusal(status, message);
  }

  parse<T>(text: string, shape: z.ZodType<T>, route: string): T {
    const value = parseJson(text);
    // A stream has already answered 200 when it fails.
    if (value?.error) {
      const message = `${this.host} reported an error${this.quote(value)}.`;
      // The second is how LM Studio says that it has no such route.
      const isFinal = value.error_type === 'validation' || message.includes('Unexpected endpoint');
      throw isFinal ? new Refusal(200, message) : new TransientFailure(message, 200);
    }
    const { success, data } = shape.safeParse(value);
    if (success) return data;
    throw new Refusal(200, `${this.host} answered ${route} in a form that Filigree does not know. Check the address.`);
  }

  private quote(body: ErrorBody | undefined): string {
    const said = [(body?.error as ErrorBody | undefined)?.message, body?.error, body?.message].find(
      (text) => typeof text === 'string',
    );
    if (!said) return '';
    const safe = this.secrets.reduce((text, secret) => text.replaceAll(secret, '…'), said);
    return ` (${safe.replace(/\s+/g, ' ').slice(0, 200)})`;
  }
}

interface ErrorBody {
  readonly error?: unknown;
  readonly error_type?: unknown;
  readonly message?: unknown;
}

function parseJson(text: string): ErrorBody | undefined {
  try {
    return JSON.parse(text) as ErrorBody;
  } catch {
    return undefined;
  }
}

/** The header holds seconds or a date. */
function retryAfterMs(header: string | null): number | undefined {
  if (!header) return undefined;
  const ms = /^[\d.]+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
