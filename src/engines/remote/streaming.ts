import { hasCode } from '../../core/errors';
import type { Answer } from '../../core/generation/answer';
import type { SamplingSettings } from '../../core/generation/settings';
import type { GenerationHooks } from '../../core/generation/writer';
import { createRandom, pickWeighted } from '../../core/random/uniform';
import type { ServerApi, ServerInput, Streamed } from './api';
import { TransientFailure } from './failures';
import type { ServerConnection } from './http';

export interface StreamRequest {
  readonly prompt: Pick<ServerInput, 'text' | 'messages'>;
  readonly settings: SamplingSettings;
  readonly switches: object | undefined;
  /** White space at the start of the answer that the document has already. */
  readonly surplus?: RegExp;
}

/** Lets the server write the whole text. A stream that breaks off or ends too soon is taken up from where it stopped. */
export class ServerStream {
  promptTokens = 0;
  /** All that the server has written, with its reasoning. */
  private written = '';

  constructor(
    private readonly connection: ServerConnection,
    private readonly api: ServerApi,
    private readonly request: StreamRequest,
    private readonly answer: Answer,
    private readonly hooks: GenerationHooks,
  ) {}

  /** Returns whether the model ended the text. */
  async run(): Promise<boolean> {
    const { answer, request } = this;
    while (answer.room > 0) {
      const reasoned = answer.reasoningTokens;
      const finish = await this.connection.retrying(() => this.attempt(), this.hooks.signal);
      // Reasoning has used up a part of what the server was allowed.
      if (finish === 'length' && (answer.reasoningTokens === reasoned || request.prompt.text === undefined))
        return false;
      if (finish === 'stop' && (answer.shortfall === 0 || answer.room <= 0 || !(await this.stepPastEnd()))) return true;
    }
    return false;
  }

  private async attempt(): Promise<'stop' | 'length'> {
    const { answer, api, request, hooks } = this;
    if (answer.room <= 0) return 'length';
    const [before, reasonedBefore] = [answer.tokens, answer.reasoningTokens];
    const settings = { ...request.settings, maxTokens: answer.room, minTokens: answer.shortfall };
    let finish: Streamed['finish'];
    for await (const event of api.stream(this.input(), settings, request.switches, hooks.signal)) {
      finish ??= event.finish;
      if (event.text) this.take(event.text);
      // An event may hold several tokens.
      if (event.usage && answer.reasoningTokens === reasonedBefore) answer.tokens = before + event.usage.tokens;
      this.promptTokens ||= event.usage?.promptTokens ?? 0;
      if (answer.isStopped || answer.tokens > request.settings.maxTokens) return 'length';
    }
    if (finish) return finish;
    if (answer.room <= 0) return 'length';
    throw new TransientFailure(`The answer from ${this.connection.host} broke off.`);
  }

  /** Most servers know no minimum length. One token is then taken from their list, in place of the end. */
  private async stepPastEnd(): Promise<boolean> {
    const { prompt, settings } = this.request;
    if (prompt.text === undefined) return false;
    const peeked = await this.api.peek(this.input(), { tokens: 1 }, this.hooks.signal).catch((error: unknown) => {
      if (!hasCode(error, 'server-refused')) throw error;
    });
    const others = peeked?.positions.at(0)?.top.filter(({ text, special }) => text !== undefined && !special) ?? [];
    if (others.length === 0) return false;
    const random = createRandom(settings.seed === undefined ? undefined : `${settings.seed} ${this.written.length}`);
    const weights = others.map(({ logprob }) => Math.exp(logprob));
    this.take(others[pickWeighted([...others.keys()], weights, random)].text ?? '');
    return true;
  }

  private input(): ServerInput {
    return { ...this.request.prompt, answer: this.written };
  }

  private take(piece: string): void {
    const { answer, request, written } = this;
    const fitted = (all: string): string => (request.surplus ? all.replace(request.surplus, '') : all);
    const reasoned = answer.reasoningTokens;
    const text = answer.add(/\S/.test(written) ? piece : fitted(written + piece).slice(fitted(written).length));
    this.written += piece;
    if (answer.reasoningTokens === reasoned)
      this.hooks.onToken?.({ id: 0, bytes: Buffer.from(piece), special: false, text, top: [] });
  }
}
