// Plain chat with any OpenAI-compatible server. It asks for no log-probabilities, so hosted models serve too.
import { createParser } from 'eventsource-parser';
import * as z from 'zod';
import type { ChatTurn } from '../../core/generation/engine';
import { withoutReasoning } from '../../core/generation/reasoning';
import { type Pause, Refusal, ServerConnection, TransientFailure } from './http';
import type { ServerSpec } from './spec';

const said = z.object({ content: z.union([z.string(), z.array(z.object({ text: z.string().nullish() }))]).nullish() });
const reply = z.object({ choices: z.array(z.object({ message: said.nullish(), delta: said.nullish() })).nullish() });
const listing = z.object({ data: z.array(z.object({ id: z.string() })).nullable() });

export class ChatServer {
  readonly host: string;
  private readonly connection: ServerConnection;
  private model: string | undefined;
  /** A long answer that does not stream looks like a silent server. */
  private streams = true;
  /** Some services have their own version in the address, in place of /v1. */
  private version = '/v1';

  constructor(spec: ServerSpec, pause?: Pause) {
    this.connection = new ServerConnection(spec, pause);
    this.host = this.connection.host;
    this.model = spec.model;
  }

  async models(signal?: AbortSignal): Promise<string[]> {
    const listed = await this.withVersion((version) =>
      this.connection.json(`${version}/models`, undefined, listing, signal),
    );
    return listed.data?.map(({ id }) => id) ?? [];
  }

  /** What the model says, without its reasoning. An answer that breaks off is returned as far as it came. */
  async answer(messages: readonly ChatTurn[], signal?: AbortSignal): Promise<string> {
    this.model ??= await this.firstModel(signal);
    const ask = (): Promise<string> =>
      this.withVersion((version) => this.connection.retrying(() => this.attempt(version, messages, signal), signal));
    const text = await ask().catch((error: unknown) => {
      if (!(error instanceof Refusal && this.streams && /\bstream/i.test(error.message))) throw error;
      this.streams = false;
      return ask();
    });
    return withoutReasoning(text);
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

  private async attempt(version: string, messages: readonly ChatTurn[], signal?: AbortSignal): Promise<string> {
    const { connection, model, streams } = this;
    const route = `${version}/chat/completions`;
    let [body, text, events] = ['', '', 0];
    const take = (json: string): void => {
      const first = connection.parse(json, reply, route).choices?.at(0);
      const content = (first?.delta ?? first?.message)?.content ?? '';
      text += typeof content === 'string' ? content : content.map((part) => part.text ?? '').join('');
    };
    const parser = createParser({ onEvent: ({ data }) => void (++events && data !== '[DONE]' && take(data)) });
    try {
      // No sampling setting is sent, since reasoning models refuse most of them.
      for await (const piece of connection.exchange(route, { model, messages, stream: streams }, signal)) {
        body += piece;
        parser.feed(piece);
      }
    } catch (error) {
      if (error instanceof TransientFailure && text !== '') return text;
      throw error;
    }
    // Some servers answer in one piece, whatever they are asked.
    if (events === 0) take(body);
    return text;
  }
}
