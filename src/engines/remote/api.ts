import { FiligreeError } from '../../core/errors';
import type { ChatMessage } from '../../core/generation/engine';
import { FALLBACK_SETTINGS, flagOf, type SamplingSettings } from '../../core/generation/settings';

/** What Filigree needs of a server, whichever wire format it speaks. */
export interface ServerApi {
  readonly model: string;
  /** The prompt that the server's chat template makes of `messages`, if it will say. */
  render(messages: readonly ChatMessage[], signal?: AbortSignal): Promise<string | undefined>;
  /** Samples a few tokens with no truncation, and lists the `top` likeliest first ones. */
  peek(input: ServerInput, request: Peek, signal?: AbortSignal): Promise<Peeked>;
  /** One try at streaming. `switches` turns the server's own watermark on or off. */
  stream(
    input: ServerInput,
    settings: SamplingSettings,
    switches: object,
    signal?: AbortSignal,
  ): AsyncIterable<Streamed>;
}

/** A prompt, with the part of the answer that is written so far. */
export interface ServerInput {
  readonly prompt: string | readonly ChatMessage[];
  /** The prompt came from a chat template, so it has its start token already. */
  readonly isRendered?: boolean;
  readonly answer: string;
}

export interface Peek {
  readonly tokens: number;
  readonly top: number;
  readonly temperature: number;
  readonly seed?: number;
}

export interface Peeked {
  readonly text: string;
  readonly first: ServerToken | undefined;
  /** Empty if the server gives no log-probabilities. */
  readonly top: readonly ServerToken[];
  readonly ended: boolean;
  readonly promptTokens?: number;
}

export interface ServerToken {
  /** Undefined if it is only a part of a character, or if the server shows nothing for it. */
  readonly text: string | undefined;
  readonly special: boolean;
  readonly logprob: number;
}

export interface Streamed {
  readonly text: string;
  readonly finish?: 'stop' | 'length';
  readonly usage?: { readonly promptTokens: number; readonly tokens: number };
}

const SPECIAL_TOKEN = /^<(\|[^|\s]+\||｜[^｜]+｜|\/s|eos|end_of_turn)>$/;

export function serverToken(
  text: string,
  logprob: number | null,
  bytes?: readonly number[] | null,
  special?: boolean,
): ServerToken {
  const decoded = bytes?.length ? Buffer.from(bytes).toString() : text;
  const isUnclear = decoded === '' || /\ufffd|^bytes:|^<0x[89A-F].>$/.test(decoded);
  return {
    text: isUnclear ? undefined : decoded,
    special: special ?? SPECIAL_TOKEN.test(decoded),
    logprob: logprob ?? -Infinity,
  };
}

/** A setting that the wire format cannot carry must not be dropped in silence. */
export function refuseSettings(settings: SamplingSettings, ...names: readonly (keyof SamplingSettings)[]): void {
  const name = names.find((each) => settings[each] !== FALLBACK_SETTINGS[each]);
  if (name)
    throw new FiligreeError(
      'bad-setting',
      `The ${flagOf(name)} setting cannot be passed to this server. Leave it out.`,
    );
}
