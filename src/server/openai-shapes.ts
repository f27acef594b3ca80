import type { ScoredToken, WrittenToken } from '../core/generation/written-token';

/** A choice, or a piece of one. */
export interface Part {
  readonly text: string;
  /** Absent if log-probabilities were not asked for. */
  readonly tokens?: readonly WrittenToken[];
  /** How many characters of the choice came before. */
  readonly offset: number;
}

/** Where chat and completion answers differ. */
export interface Shape {
  readonly idPrefix: string;
  readonly object: string;
  readonly chunkObject: string;
  whole(part: Part): object;
  piece(part: Part, isFirst: boolean): object;
}

/** OpenAI's stand-in for a chance of zero, which JSON cannot hold. */
const IMPOSSIBLE = -9999;

const logprobOf = ({ logprob = IMPOSSIBLE }: ScoredToken): number => Math.max(IMPOSSIBLE, logprob);
const textOf = ({ bytes }: ScoredToken): string => Buffer.from(bytes).toString();

function chatLogprobs({ tokens }: Part): object | null {
  const entry = (token: ScoredToken): object => ({
    token: textOf(token),
    logprob: logprobOf(token),
    bytes: [...token.bytes],
  });
  return tokens
    ? { content: tokens.map((token) => ({ ...entry(token), top_logprobs: token.top.map(entry) })), refusal: null }
    : null;
}

export const CHAT: Shape = {
  idPrefix: 'chatcmpl',
  object: 'chat.completion',
  chunkObject: 'chat.completion.chunk',
  whole: (part) => ({
    message: { role: 'assistant', content: part.text, refusal: null },
    logprobs: chatLogprobs(part),
  }),
  piece: (part, isFirst) => ({
    delta: { ...(isFirst && { role: 'assistant' }), content: part.text },
    logprobs: chatLogprobs(part),
  }),
};

function completionChoice({ text, tokens, offset }: Part): object {
  if (!tokens) return { text, logprobs: null };
  let reached = offset;
  const logprobs = {
    tokens: tokens.map(textOf),
    token_logprobs: tokens.map(logprobOf),
    top_logprobs: tokens.map((token) =>
      Object.fromEntries([...token.top, token].map((each) => [textOf(each), logprobOf(each)])),
    ),
    text_offset: tokens.map((token) => (reached += token.text.length) - token.text.length),
  };
  return { text, logprobs };
}

export const COMPLETION: Shape = {
  idPrefix: 'cmpl',
  object: 'text_completion',
  chunkObject: 'text_completion',
  whole: completionChoice,
  piece: completionChoice,
};
