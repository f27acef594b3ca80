import { FiligreeError } from '../../core/errors';
import type { ChatMessage, Engine } from '../../core/generation/engine';
import type { Random } from '../../core/random/uniform';
import type { Peek, Peeked, ServerInput } from './api';

/** The one request that stepping needs. It gives as many candidates as the server allows. */
export type Peeker = (input: ServerInput, request: Omit<Peek, 'top'>, signal?: AbortSignal) => Promise<Peeked>;

export interface Stepping {
  readonly host: string;
  readonly peek: Peeker;
  readonly resolve: (
    prompt: string | readonly ChatMessage[],
    signal?: AbortSignal,
  ) => Promise<Omit<ServerInput, 'answer'>>;
  readonly temperature: number;
  readonly random: Random;
}

export interface SteppingEngine extends Engine {
  /** As the server counted them. */
  promptTokens(): number | undefined;
}

const END = 0;
const FILLER = -1;
/** Only to decide how much of a document to send. */
const CHARACTERS_PER_TOKEN = 4;
const MAX_CHARACTER_BYTES = 4;
/** Unclear tokens that are together less likely than this are dropped without another request. */
const NEGLIGIBLE = 0.002;

/**
 * An engine for one generation, which asks a server for the likeliest next tokens at each step. The server's
 * vocabulary is unknown, so texts get ids as they come up. A prompt is one negative id, filled out to about its length.
 */
export function createSteppingEngine({ host, peek, resolve, temperature, random }: Stepping): SteppingEngine {
  const texts = [''];
  const ids = new Map<string, number>();
  const prompts: (string | readonly ChatMessage[])[] = [];
  let start: Omit<ServerInput, 'answer'> | undefined;
  let promptTokens: number | undefined;

  function idOf(text: string): number {
    if (!ids.has(text)) ids.set(text, texts.push(text) - 1);
    return ids.get(text) as number;
  }

  async function candidates(input: ServerInput, signal?: AbortSignal): Promise<[id: number, logprob: number][]> {
    const step = await peek(input, { tokens: 1, temperature: 1 }, signal);
    promptTokens ??= step.promptTokens;
    if (step.top.length === 0 && step.ended) return [[END, 0]];
    checkCandidates(step, host);
    const unclear = step.top.filter(({ text, special }) => text === undefined && !special);
    if (unclear.reduce((total, { logprob }) => total + Math.exp(logprob), 0) >= NEGLIGIBLE) {
      const finished = await finishUnclear(input, signal);
      if (finished !== undefined) return [[finished, 0]];
    }
    return step.top.flatMap(({ text, special, logprob }) =>
      special ? [[END, logprob]] : text ? [[idOf(text), logprob]] : [],
    );
  }

  /**
   * A prompt cannot end in half a character. So the server samples once by itself: if it starts with such a token,
   * its character is taken whole and unmarked, which gives those characters their right share.
   */
  async function finishUnclear(input: ServerInput, signal?: AbortSignal): Promise<number | undefined> {
    const { first, text, ended } = await peek(
      input,
      { tokens: MAX_CHARACTER_BYTES, temperature, seed: Math.floor(random() * 2 ** 31) },
      signal,
    );
    if (first?.text !== undefined) return undefined;
    if (text === '' && ended) return END;
    const whole = /^\p{ASCII}*[^\p{ASCII}\ufffd]/u.exec(text);
    return whole ? idOf(whole[0]) : undefined;
  }

  return {
    contextLength: 1_000_000,
    defaults: {},
    givesLogProbabilities: true,
    vocabulary: {
      bytesOf: (token) => Buffer.from(texts[token] ?? ''),
      endTokens: new Set([END]),
      specialTokens: new Set([END]),
    },
    promptTokens: () => promptTokens,
    encode(input) {
      const length = typeof input === 'string' ? input.length : JSON.stringify(input).length;
      return [
        FILLER - prompts.push(input),
        ...new Array<number>(Math.floor(length / CHARACTERS_PER_TOKEN)).fill(FILLER),
      ];
    },
    async nextLogits(tokens, signal) {
      start ??= await resolve(prompts[FILLER - tokens[0] - 1], signal);
      const listed = await candidates({ ...start, answer: tokens.map((token) => texts[token] ?? '').join('') }, signal);
      const chances = new Float64Array(texts.length);
      for (const [id, logprob] of listed) chances[id] += Math.exp(logprob);
      return Float32Array.from(chances, Math.log);
    },
    logitsAlong() {
      throw new FiligreeError('bad-setting', 'Reading a text with a model needs a local one.');
    },
  };
}

function checkCandidates({ top, first, text }: Peeked, host: string): void {
  const cure = "Use a server that does, or one with its own watermark and that watermark's key.";
  if (top.length === 0) {
    throw new FiligreeError(
      'server-refused',
      `${host} gives no log-probabilities, so its text cannot be marked. ${cure}`,
    );
  }
  const lostSpace =
    /^ \S/.test(text) &&
    [first, ...top].some((token) => token?.text === text.slice(1)) &&
    !top.some((token) => token.text?.startsWith(' '));
  if (lostSpace) {
    throw new FiligreeError(
      'server-refused',
      `${host} does not keep the spaces of the tokens that it lists, so its text cannot be marked. ${cure}`,
    );
  }
}
