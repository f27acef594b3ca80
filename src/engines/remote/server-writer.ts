import { FiligreeError } from '../../core/errors';
import { Answer } from '../../core/generation/answer';
import type { ChatTurn } from '../../core/generation/engine';
import { sampleAnswer } from '../../core/generation/generate';
import { prepareAsText } from '../../core/generation/prompt';
import { skipThinking } from '../../core/generation/reasoning';
import { isGreedy, resolveSettings } from '../../core/generation/settings';
import type { Generation, GenerationHooks, GenerationRequest, Writer } from '../../core/generation/writer';
import { marksTokens, serverMarkOf } from '../../core/keys/key';
import { requireChoosesTexts, type ReadyKey } from '../../core/keys/variants';
import { createRandom } from '../../core/random/uniform';
import { refuseSettings, type ServerApi, type ServerInput } from './api';
import { type Pause, ServerConnection } from './http';
import { Lookahead } from './lookahead';
import { OwnWatermark } from './own-watermark';
import { identifyServer } from './servers';
import type { ServerSpec } from './spec';
import { ServerScorer } from './stepping';
import { ServerStream } from './streaming';

export interface ServerTuning {
  readonly pause?: Pause;
  /** How many tokens each request of stepping asks for. By default that follows the server's speed. */
  readonly lookahead?: number;
}

export async function openServerWriter(
  spec: ServerSpec,
  signal?: AbortSignal,
  tuning: ServerTuning = {},
): Promise<Writer> {
  const connection = new ServerConnection(spec, tuning.pause);
  const { kind, models } = await identifyServer(connection, signal);
  const model = spec.model ?? models.at(0);
  if (model === undefined)
    throw new FiligreeError('server-refused', `${connection.host} lists no model. Load one there first.`);
  const lookahead = new Lookahead(() => connection.roundTripMs, tuning.lookahead);
  return new ServerWriter(
    model,
    JSON.stringify([spec.url, model]),
    connection,
    kind.open(connection, model),
    lookahead,
  );
}

/** Writes by the server's own watermark, or by stepping through its candidates. */
class ServerWriter implements Writer {
  private readonly ownWatermark: OwnWatermark;

  constructor(
    readonly name: string,
    readonly identity: string,
    private readonly connection: ServerConnection,
    private readonly api: ServerApi,
    private readonly lookahead: Lookahead,
  ) {
    this.ownWatermark = new OwnWatermark(connection, api);
  }

  canMark(key: ReadyKey): boolean {
    return !marksTokens(key) || (serverMarkOf(key) !== undefined && key.openTokenizer !== undefined);
  }

  async write(request: GenerationRequest, hooks: GenerationHooks = {}): Promise<Generation> {
    const { key } = request;
    if (key && request.settings.strength === 'strong') requireChoosesTexts(key);
    if (!key || serverMarkOf(key)) return this.stream(request, hooks);
    if (!marksTokens(key)) return this.step(request, hooks);
    throw new FiligreeError(
      'bad-key',
      `A server cannot write with the ${key.scheme} key "${key.name}". Use a filigree-1 key, or the key of its own vLLM, SGLang or TGI watermark.`,
    );
  }

  private async step(request: GenerationRequest, hooks: GenerationHooks): Promise<Generation> {
    const { connection, api, lookahead } = this;
    const settings = resolveSettings(request.settings);
    if (settings.strength === 'natural') refuseSettings(settings, 'numBeams');
    const { input, ...prepared } = prepareAsText(request.prompt);
    const prompt = await this.promptFor(input, hooks.signal);
    const answer = new Answer({ ...request, settings, templateEnd: prompt.text }, hooks.onText);
    const random = createRandom(settings.seed === undefined ? undefined : `server ${settings.seed}`);
    const scorer = new ServerScorer({
      host: connection.host,
      peek: api.peek,
      prompt,
      answer,
      settings,
      lookahead,
      random,
    });
    const generation = await sampleAnswer(scorer, prepared, answer, { ...request, settings }, hooks);
    return { ...generation, promptTokens: scorer.promptTokens ?? 0 };
  }

  private async stream(request: GenerationRequest, hooks: GenerationHooks): Promise<Generation> {
    const { key, topLogprobs } = request;
    if (topLogprobs !== undefined) {
      throw new FiligreeError(
        'bad-setting',
        'The logprobs setting cannot be honoured while the server behind this one writes the text. Leave it out.',
      );
    }
    const settings = resolveSettings(request.settings);
    const { input, owed, keepsIndent } = prepareAsText(request.prompt);
    const mark = key && serverMarkOf(key);
    const switches = mark && (await this.ownWatermark.provenSwitches(key, mark, hooks.signal));
    const prompt = await this.promptFor(input, hooks.signal);
    const surplus = owed && keepsIndent ? /^\s+/ : owed || prompt.messages ? /^ / : undefined;
    const answer = new Answer({ ...request, settings, templateEnd: prompt.text }, hooks.onText);
    const stream = new ServerStream(this.connection, this.api, { prompt, settings, switches, surplus }, answer, hooks);
    const outcome = await answer.complete(() => stream.run());
    const greedy = isGreedy(settings) && mark?.needsSampling === true;
    return { ...outcome, promptTokens: stream.promptTokens, greedy, memory: new Map() };
  }

  private async promptFor(
    input: string | readonly ChatTurn[],
    signal?: AbortSignal,
  ): Promise<Pick<ServerInput, 'text' | 'messages'>> {
    if (typeof input === 'string') return { text: input };
    const rendered = await this.api.render(input, signal);
    return { messages: input, text: rendered && skipThinking(rendered) };
  }
}
