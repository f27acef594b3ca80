// llama.cpp's own route takes and gives token ids, so even the parts of a character are chosen by the key.
import { isUtf8 } from 'node:buffer';
import * as z from 'zod';
import type { ChatTurn } from '../../../core/generation/engine';
import { NO_THINKING } from '../../../core/generation/reasoning';
import {
  modelsOwnedBy,
  type Peeked,
  type Peeker,
  type Position,
  type ServerKind,
  type ServerToken,
  serverToken,
  textOf,
  TOP_COUNT,
} from '../api';
import type { ServerConnection } from '../http';
import { openAiStream } from '../openai-wire';

const token = z.object({ id: z.number(), bytes: z.array(z.number()), logprob: z.number().nullable() });
const completion = z.object({
  content: z.string(),
  completion_probabilities: z.array(token.extend({ top_logprobs: z.array(token) })).default([]),
  tokens_evaluated: z.number(),
  tokens_predicted: z.number(),
});
type Completion = z.infer<typeof completion>;

/** It lists nothing when its own token is half a character. Made to write "a", it still lists the true candidates. */
const ONE_LETTER = { n_predict: 1, logit_bias: [['a', 1000]] };

export const llamaCpp: ServerKind = {
  name: 'llama.cpp',
  usualAddress: 'http://localhost:8080',
  async recognise(connection, listed, signal) {
    const models = modelsOwnedBy('llamacpp', listed);
    // A gateway may pass on the OpenAI routes alone.
    const props = z.object({ default_generation_settings: z.unknown().nonoptional() });
    return models && (await connection.optional('/props', undefined, props, signal)) && models;
  },
  open: (connection, model) => ({
    render: (messages, signal) => renderAsLlamaCpp(connection, model, messages, signal),
    peek: peeker(connection, model),
    stream: openAiStream(connection, model),
  }),
};

export async function renderAsLlamaCpp(
  connection: ServerConnection,
  model: string,
  messages: readonly ChatTurn[],
  signal?: AbortSignal,
): Promise<string | undefined> {
  const body = { model, messages, chat_template_kwargs: NO_THINKING };
  return (await connection.optional('/apply-template', body, z.object({ prompt: z.string() }), signal))?.prompt;
}

function peeker(connection: ServerConnection, model: string): Peeker {
  const spellings = new Map<number, string>();

  /** A special token is listed with no bytes. */
  async function convert({ id, bytes, logprob }: z.infer<typeof token>, signal?: AbortSignal): Promise<ServerToken> {
    const exact = { id, bytes: Uint8Array.from(bytes) };
    if (bytes.length > 0) return { ...serverToken('', logprob, bytes), exact };
    if (!spellings.has(id)) {
      const spelt = z.object({ content: z.string() });
      spellings.set(id, (await connection.json('/detokenize', { model, tokens: [id] }, spelt, signal)).content);
    }
    return { ...serverToken(spellings.get(id) ?? '', logprob, undefined, true), exact };
  }

  async function* positionsIn(
    replies: AsyncIterable<Completion> | Completion[],
    signal?: AbortSignal,
  ): AsyncGenerator<Peeked, void> {
    let count = 0;
    for await (const { content: text, completion_probabilities: listed, ...counts } of replies) {
      // The first parts of a character get no entry, and its last part gets that of the whole.
      if (listed.length === 0 || counts.tokens_predicted !== ++count) continue;
      const top = [];
      for (const each of listed[0].top_logprobs) top.push(await convert(each, signal));
      const positions = [{ chosen: await convert(listed[0], signal), top }];
      yield { text, positions, ended: false, promptTokens: counts.tokens_evaluated };
    }
  }

  return async (input, { tokens }, signal) => {
    const { answerTokens = [] } = input;
    const body = {
      model,
      prompt: input.answerTokens
        ? [textOf({ ...input, answer: '' }, connection.host), ...answerTokens.map(({ id }) => id)]
        : textOf(input, connection.host),
      temperature: 0,
      n_probs: TOP_COUNT,
      response_fields: Object.keys(completion.shape),
    };
    // It fails on text of its own that starts inside a character.
    if (tokens > 1 && isUtf8(Buffer.concat(answerTokens.map(({ bytes }) => bytes)))) {
      const draft = positionsIn(
        connection.events('/completion', { ...body, n_predict: tokens, stream: true }, completion, signal),
        signal,
      );
      // Real trouble shows again in the request below, which is tried several times.
      const first = await draft.next().catch(() => undefined);
      if (first?.value) return { ...first.value, later: positionsOf(draft) };
    }
    const reply = await connection.json('/completion', { ...body, ...ONE_LETTER }, completion, signal);
    return (await positionsIn([reply], signal).next()).value ?? { text: reply.content, positions: [], ended: false };
  };
}

async function* positionsOf(draft: AsyncIterable<Peeked>): AsyncGenerator<Position, void> {
  for await (const { positions } of draft) yield* positions;
}
