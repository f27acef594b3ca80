import { FiligreeError } from '../../core/errors';
import type { ChatTurn } from '../../core/generation/engine';
import { FALLBACK_SETTINGS, flagOf, type SamplingSettings } from '../../core/generation/settings';
import type { ServerMark } from '../../core/schemes/scheme';
import type { ServerConnection } from './http';

/** One make of server. */
export interface ServerKind {
  readonly name: string;
  /** Where it listens on a desktop, unless told otherwise. */
  readonly usualAddress?: string;
  /** Its models that write text, or undefined if the server is of another kind. */
  recognise(
    connection: ServerConnection,
    listed: readonly ListedModel[],
    signal?: AbortSignal,
  ): Promise<string[] | undefined>;
  open(connection: ServerConnection, model: string): ServerApi;
}

/** An entry of /v1/models. */
export interface ListedModel {
  readonly id: string;
  readonly owned_by?: unknown;
}

/** What Filigree needs of a server, whichever wire format it speaks. */
export interface ServerApi {
  /** Absent if it has no watermark of its own. */
  readonly wireFormat?: ServerMark['wireFormat'];
  /** The prompt that the server's chat template makes of `messages` with thinking off, if it will say. */
  render(messages: readonly ChatTurn[], signal?: AbortSignal): Promise<string | undefined>;
  readonly peek: Peeker;
  /** One try at streaming. With no `switches`, the server's own watermark is off. */
  stream(
    input: ServerInput,
    settings: SamplingSettings,
    switches: object | undefined,
    signal?: AbortSignal,
  ): AsyncIterable<Streamed>;
}

/** A prompt, with the part of the answer that is written so far. It has `text`, `messages` or both. */
export interface ServerInput {
  /** Beside `messages`, this is what the chat template made of them. */
  readonly text?: string;
  readonly messages?: readonly ChatTurn[];
  readonly answer: string;
  /** The same answer, where the server has given an id for each token. It may end in half a character. */
  readonly answerTokens?: readonly ExactToken[];
}

/** Has the server write a few tokens, and list the likeliest ones at each position. */
export type Peeker = (input: ServerInput, request: Peek, signal?: AbortSignal) => Promise<Peeked>;

export interface Peek {
  readonly tokens: number;
  /** Absent for the likeliest token at each position. */
  readonly sampling?: {
    readonly temperature: number;
    readonly topK: number;
    readonly topP: number;
    readonly seed: number;
  };
}

export interface Peeked {
  readonly text: string;
  /** From the first token on, for as long as the server gives log-probabilities. */
  readonly positions: readonly Position[];
  /** The positions after those, if the server sends each as it comes. */
  readonly later?: AsyncIterable<Position>;
  readonly ended: boolean;
  readonly promptTokens?: number;
  /** The server does not see white space at the end of what it is sent. */
  readonly trimsSpace?: boolean;
}

export interface Position {
  readonly chosen: ServerToken;
  readonly top: readonly ServerToken[];
}

export interface ServerToken {
  /** Undefined if it is only a part of a character, or if the server shows nothing for it. */
  readonly text: string | undefined;
  readonly special: boolean;
  readonly logprob: number;
  readonly exact?: ExactToken;
}

export interface ExactToken {
  readonly id: number;
  readonly bytes: Uint8Array;
}

export interface Streamed {
  readonly text: string;
  readonly finish?: 'stop' | 'length';
  readonly usage?: { readonly promptTokens: number; readonly tokens: number };
}

/** The most candidates that servers commonly list. */
export const TOP_COUNT = 20;

const SPECIAL_TOKEN = /^(<(\|[^|\s]+\|?|[^|\s]+\||｜[^｜]+｜|\/s|[be]os|(start|end)_of_turn)>|\[\/?INST\])$/;
const PART_OF_A_CHARACTER = /[\ufffd\x80-\x9f]|^bytes:|^<0x[89A-F].>$/;

export function serverToken(
  text: string,
  logprob: number | null | undefined,
  bytes?: readonly number[] | null,
  special?: boolean,
): ServerToken {
  const decoded = bytes?.length ? Buffer.from(bytes).toString() : text;
  return {
    text: decoded === '' || PART_OF_A_CHARACTER.test(decoded) ? undefined : decoded,
    special: special ?? SPECIAL_TOKEN.test(decoded),
    logprob: logprob ?? -Infinity,
  };
}

/** Some servers put their own name on every model that they list. */
export function modelsOwnedBy(owner: string, listed: readonly ListedModel[]): string[] | undefined {
  return listed.at(0)?.owned_by === owner ? listed.map(({ id }) => id) : undefined;
}

export function massOf(tokens: readonly ServerToken[]): number {
  return tokens.reduce((total, { logprob }) => total + Math.exp(logprob), 0);
}

/** For a server that cannot continue a chat by itself. */
export function textOf({ text, answer }: ServerInput, host: string): string {
  if (text !== undefined) return text + answer;
  throw new FiligreeError(
    'server-refused',
    `${host} gave no chat template for its model. Use a raw prompt (--raw, or Continue Writing).`,
  );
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
