// Plain chat with any OpenAI-compatible server. It asks for no log-probabilities, so hosted models serve too.
import { createParser } from 'eventsource-parser';
import * as z from 'zod';
import { FiligreeError, hasCode } from '../../core/errors';
import type { ChatTurn } from '../../core/generation/engine';
import { withoutReasoning } from '../../core/generation/reasoning';
import { LONGEST_TIMER_MS } from '../../core/limits';
import { Refusal, TransientFailure } from './failures';
import { type ExchangeOptions, type Pause, ServerConnection } from './http';
import type { ServerSpec } from './spec';

const said = z.object({ content: z.union([z.string(), z.array(z.object({ text: z.string().nullish() }))]).nullish() });
const choice = z.object({ message: said.nullish(), delta: said.nullish(), finish_reason: z.string().nullish() });
const completion = z.object({ choices: z.array(choice).nullish() });
const listing = z.object({ data: z.array(z.object({ id: z.string() })).nullable() });

export interface ChatReply {
  /** Without the model's reasoning. */
  readonly text: string;
  /** Set if the server stopped the model: at its limit on length, or by its content filter. */
  readonly cutBy?: 'length' | 'filter';
}

/** The reply stopped before the model had finished, and the server gave no limit or filter as the reason. */
export class BrokenReply extends FiligreeError {
  constructor(
    host: string,
    /** As far as it came. */
    readonly text: string,
  ) {
    super('chat-failed', `The reply from ${host} broke off. Try again.`);
  }
}

// OpenAI's reasons, and what Mistral, Anthropic, Gemini, vLLM and DeepSeek send in their place.
const CUT_BY_LENGTH = /length|max_tokens|context_window/i;
const CUT_BY_FILTER = /content_filter|refusal|safety|recitation|prohibited/i;
const FAILED = /error|abort|insufficient/i;

/** A reasoning model may say nothing until it has thought. OpenAI's and Anthropic's own clients wait ten minutes. */
const TIMEOUTS_FOR_THINKING = 10;

export class ChatServer {
  readonly host: string;
  private readonly connection: ServerConnection;
  private model: string | undefined;
  /** A long answer that does not stream looks like a silent server. */
  private streams = true;
  /** Some services have their own version in the address, in place of /v1. */
  private version = '/v1';

  constructor(
    private readonly spec: ServerSpec,
    pause?: Pause,
  ) {
    this.connection = new ServerConnection(spec, pause);
    this.host = this.connection.host;
    this.model = spec.model;
  }

  /** Empty if the server lists none, or not for this API key. */
  async models(signal?: AbortSignal): Promise<string[]> {
    const { connection, spec } = this;
    const list = (options?: ExchangeOptions): Promise<string[]> =>
      this.withVersion((version) => connection.json(`${version}/models`, undefined, listing, signal, options)).then(
        ({ data }) => data?.map(({ id }) => id) ?? [],
      );
    try {
      return await list();
    } catch (error) {
      if (!spec.apiKey || !hasCode(error, 'server-key-needed')) throw error;
      // Anthropic's list is no part of its copy of OpenAI's routes.
      const headers = { 'x-api-key': spec.apiKey, 'anthropic-version': '2023-06-01' };
      const listed = await list({ headers }).catch(ignoreRefusal);
      if (listed || (await this.chatTakesKey(signal))) return listed ?? [];
      throw error;
    }
  }

  /** A request with no messages costs nothing, and is refused for that only if its key is good. */
  private chatTakesKey(signal?: AbortSignal): Promise<boolean> {
    const ask = (version: string): Promise<unknown> =>
      this.connection.json(`${version}/chat/completions`, { messages: [] }, completion, signal);
    return this.withVersion(ask).then(
      () => true,
      (error: unknown) => error instanceof Refusal && error.code === 'server-refused' && error.status !== 404,
    );
  }

  /** Throws a `BrokenReply` if it breaks off. */
  async reply(messages: readonly ChatTurn[], signal?: AbortSignal): Promise<ChatReply> {
    this.model ??= await this.firstModel(signal);
    const ask = (): Promise<ChatReply> =>
      this.withVersion((version) => this.connection.retrying(() => this.attempt(version, messages, signal), signal));
    return ask().catch((error: unknown) => {
      if (!(error instanceof Refusal && this.streams && /\bstream/i.test(error.message))) throw error;
      this.streams = false;
      return ask();
    });
  }

  private async firstModel(signal?: AbortSignal): Promise<string | undefined> {
    try {
      return (await this.models(signal)).at(0);
    } catch (error) {
      // A server with one model need not list it.
      if (error instanceof Refusal && error.code === 'server-refused') return undefined;
      throw error;
    }
  }

  private async withVersion<T>(request: (version: string) => Promise<T>): Promise<T> {
    try {
      return await request(this.version);
    } catch (error) {
      const hasPath = new URL(this.connection.root).pathname !== '/';
      if (!(error instanceof Refusal && error.status === 404 && this.version && hasPath)) throw error;
      const result = await request('').catch((second: unknown) => {
        throw second instanceof Refusal && second.status === 404 ? error : second;
      });
      this.version = '';
      return result;
    }
  }

  private async attempt(version: string, messages: readonly ChatTurn[], signal?: AbortSignal): Promise<ChatReply> {
    const { connection, model, streams } = this;
    const route = `${version}/chat/completions`;
    let [body, text, events, reason] = ['', '', 0, ''];
    const take = (json: string): void => {
      if (json === '[DONE]') return void (reason ||= 'stop');
      const first = connection.parse(json, completion, route).choices?.at(0);
      const content = (first?.delta ?? first?.message)?.content ?? '';
      text += typeof content === 'string' ? content : content.map((part) => part.text ?? '').join('');
      reason ||= first?.finish_reason ?? '';
    };
    const { timeoutMs } = this.spec;
    const silenceMs = (): number => Math.min(LONGEST_TIMER_MS, timeoutMs * (text === '' ? TIMEOUTS_FOR_THINKING : 1));
    const started = performance.now();
    const parser = createParser({ onEvent: ({ data }) => void (++events && take(data)) });
    try {
      // No sampling setting is sent, since reasoning models refuse most of them.
      for await (const piece of connection.exchange(route, { model, messages, stream: streams }, signal, {
        silenceMs,
      })) {
        body += piece;
        parser.feed(piece);
      }
      // Some servers leave out the empty line after the last event.
      if (body.trimEnd().endsWith('[DONE]')) parser.feed('\n\n');
    } catch (error) {
      if (!(error instanceof TransientFailure)) throw error;
      if (text === '' && performance.now() - started < timeoutMs) throw error;
      if (text === '') throw notSentAgain(error);
    }
    if (events === 0 && !/^\s*(data|event)?:/.test(body)) {
      // Some servers answer in one piece, whatever they are asked.
      take(body);
      reason ||= 'stop';
    }
    text = withoutReasoning(text);
    if (reason === '' || FAILED.test(reason)) throw new BrokenReply(this.host, text);
    if (CUT_BY_LENGTH.test(reason)) return { text, cutBy: 'length' };
    return CUT_BY_FILTER.test(reason) ? { text, cutBy: 'filter' } : { text };
  }
}

function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof Refusal)) throw error;
}

/** The model has been at work, and each try would be paid for. */
function notSentAgain({ message }: TransientFailure): FiligreeError {
  return new FiligreeError(
    'chat-failed',
    `${message} The request may be charged for, so it was not sent again. Choose a quicker model, or raise the time-out.`,
  );
}
