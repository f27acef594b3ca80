import { FiligreeError } from '../../core/errors';
import type { Answer } from '../../core/generation/answer';
import type { Scorer } from '../../core/generation/engine';
import { framesReasoning } from '../../core/generation/reasoning';
import type { SamplingSettings } from '../../core/generation/settings';
import type { Random } from '../../core/random/uniform';
import type { Vocabulary } from '../../core/tokenizer/vocabulary';
import { massOf, type Peeked, type Peeker, type Position, type ServerInput, type ServerToken, TOP_COUNT } from './api';
import { Draft, type Lookahead } from './lookahead';

export interface Stepping {
  readonly host: string;
  readonly peek: Peeker;
  readonly prompt: Pick<ServerInput, 'text' | 'messages'>;
  readonly answer: Answer;
  readonly settings: SamplingSettings;
  readonly lookahead: Lookahead;
  readonly random: Random;
}

const END = 0;
const ENDING: ServerToken = { text: '', special: true, logprob: 0 };
/** Enough for a character of four tokens, or for line breaks and the word after them. */
const FINISHING_TOKENS = 5;
const FINISHING_TRIES = 6;
/** Tokens that cannot be sent back are dropped with no further request if together they are less likely than this. */
const NEGLIGIBLE = 0.002;

/**
 * The scores for one answer, from a server's lists of its likeliest tokens, which get ids as they come up. The server
 * also writes a few tokens ahead. Its lists for those hold for as long as the key picks the same tokens, so they save
 * requests and change nothing.
 */
export class ServerScorer implements Scorer {
  readonly contextLength = Infinity;
  readonly givesLogProbabilities = true;
  readonly vocabulary: Vocabulary;
  /** As the server counted them. */
  promptTokens: number | undefined;
  private readonly known: ServerToken[] = [ENDING];
  private readonly ids = new Map<string | number, number>();
  private readonly specialTokens = new Set([END]);
  private readonly spellings = new Map<number, string>();
  private position: Position | undefined;
  private draft: Draft | undefined;
  private trimsSpace = false;

  constructor(private readonly stepping: Stepping) {
    const bytesOf = (id: number): Uint8Array => {
      const { special, exact, text = '' } = this.known[id];
      return special ? new Uint8Array() : (exact?.bytes ?? Buffer.from(text));
    };
    this.vocabulary = {
      bytesOf,
      endTokens: new Set([END]),
      specialTokens: this.specialTokens,
      spellings: this.spellings,
    };
  }

  async nextLogits(tokens: readonly number[], signal?: AbortSignal): Promise<Float32Array> {
    const written = tokens.map((id) => this.known[id]);
    const exact = written.flatMap((token) => token.exact ?? []);
    const input = {
      ...this.stepping.prompt,
      answer: written.map(({ text }) => text ?? '').join(''),
      answerTokens: exact.length === written.length ? exact : undefined,
    };
    // Beams ask side by side, so what was written ahead for one sequence is of no use for the next.
    const position = await (this.stepping.settings.strength === 'strong'
      ? this.ask(input, 1, signal).then(({ positions }) => positions.at(0))
      : this.moveOn(input, written.at(-1), signal));
    const listed = (await this.candidates(input, position, signal)).map((token) => [this.idOf(token), token.logprob]);
    const chances = new Float64Array(this.known.length);
    for (const [id, logprob] of listed) chances[id] += Math.exp(logprob);
    return Float32Array.from(chances, Math.log);
  }

  private async moveOn(
    input: ServerInput,
    last: ServerToken | undefined,
    signal?: AbortSignal,
  ): Promise<Position | undefined> {
    const { lookahead, answer } = this.stepping;
    const scored = this.position;
    const isLast = (token: ServerToken): boolean => last !== undefined && nameOf(token) === nameOf(last);
    if (scored) lookahead.noteChoice(isLast(scored.top.reduce((a, b) => (b.logprob > a.logprob ? b : a))));
    this.position = scored && isLast(scored.chosen) ? await this.draft?.next() : undefined;
    if (this.position) return this.position;

    await this.draft?.letFinish();
    const tokens = Math.min(lookahead.nextLength(), answer.room);
    const started = performance.now();
    const peeked = await this.ask(input, tokens, signal);
    // The first request also reads the prompt.
    if (last) lookahead.noteRequest(tokens, performance.now() - started);
    this.draft = new Draft(peeked, tokens, lookahead);
    return (this.position = await this.draft.next());
  }

  private async ask(input: ServerInput, tokens: number, signal?: AbortSignal): Promise<Peeked> {
    const peeked = await this.stepping.peek(input, { tokens }, signal);
    this.promptTokens ??= peeked.promptTokens;
    this.trimsSpace = peeked.trimsSpace ?? false;
    return peeked;
  }

  /**
   * A prompt cannot end in half a character, and some servers list nothing when the text is over. So where that is
   * likely, the server samples once by itself. If it starts with such a token, that is taken, unmarked, up to where a
   * prompt can end. Otherwise the key picks among the rest. Both kinds get their right share that way.
   */
  private async candidates(
    input: ServerInput,
    position: Position | undefined,
    signal?: AbortSignal,
  ): Promise<ServerToken[]> {
    const { host, answer, prompt } = this.stepping;
    // The document has the white space that such a server does not see, and is about to write again.
    const isSpaceSurplus = this.trimsSpace && input.answer === '' && !prompt.messages && /\s$/.test(prompt.text ?? '');
    const fitted = (tokens: readonly ServerToken[]): ServerToken[] =>
      tokens.map((token) => (isSpaceSurplus ? { ...token, text: token.text?.trimStart() } : token));
    const listed = position?.top;
    const sendable = listed?.filter((token) => this.canSend(token)) ?? [];
    if (listed && massOf(listed) - massOf(sendable) < NEGLIGIBLE) return fitted(sendable);

    for (let attempt = 0; attempt < FINISHING_TRIES; attempt++) {
      const sample = await this.sample(input, attempt, signal);
      const first = sample.positions.at(0);
      if (first && this.canSend(first.chosen))
        return fitted(listed ? sendable : first.top.filter((token) => this.canSend(token)));
      const isOver = sample.ended && sample.text.trim() === '';
      if (isOver && answer.shortfall === 0) return [ENDING];
      const text = this.sendableStart(sample);
      if (text !== undefined) return fitted([{ text, special: false, logprob: 0 }]);
      if (sendable.length > 0) return fitted(sendable);
      if (isOver && attempt === FINISHING_TRIES - 1) return [ENDING];
    }
    throw new FiligreeError(
      'server-refused',
      `${host} stopped giving log-probabilities, so its text cannot be marked. If its model reasons, switch that off there.`,
    );
  }

  /** Later tries are hotter, to get past an end that came too soon. */
  private sample(input: ServerInput, attempt: number, signal?: AbortSignal): Promise<Peeked> {
    const { peek, settings, random } = this.stepping;
    const sampling = {
      temperature: Math.min(settings.temperature + attempt / 2, Math.max(2, settings.temperature)),
      topK: attempt > 0 ? TOP_COUNT : Math.min(settings.topK || TOP_COUNT, TOP_COUNT),
      topP: attempt > 0 ? 1 : settings.topP,
      seed: Math.floor(random() * 2 ** 31),
    };
    return peek(input, { tokens: FINISHING_TOKENS, sampling }, signal);
  }

  private canSend({ text, special, exact }: ServerToken): boolean {
    return special || exact !== undefined || (text !== undefined && !(this.trimsSpace && /\s$/.test(text)));
  }

  private sendableStart({ text, positions }: Peeked): string | undefined {
    let start = '';
    for (const { chosen } of positions) {
      if (chosen.text === undefined || chosen.special) break;
      start += chosen.text;
      if (this.canSend(chosen)) return start;
    }
    return /^\p{ASCII}*[^\p{ASCII}\ufffd]/u.exec(text)?.[0];
  }

  private idOf(token: ServerToken): number {
    const { isThinking, mayStart } = this.stepping.answer.reasoning;
    const spelling = token.text ?? '';
    if (token.special && !((isThinking || mayStart) && framesReasoning(spelling, isThinking))) return END;
    let id = this.ids.get(nameOf(token));
    if (id === undefined) this.ids.set(nameOf(token), (id = this.known.push(token) - 1));
    if (token.special) {
      this.specialTokens.add(id);
      this.spellings.set(id, spelling);
    }
    return id;
  }
}

function nameOf({ exact, text = '' }: ServerToken): string | number {
  return exact?.id ?? text;
}
