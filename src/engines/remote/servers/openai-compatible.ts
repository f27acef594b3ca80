import * as z from 'zod';
import type { ChatTurn } from '../../../core/generation/engine';
import { NO_THINKING } from '../../../core/generation/reasoning';
import { modelsOwnedBy, type ServerKind } from '../api';
import type { ServerConnection } from '../http';
import { chatRoute, completionsRoute, openAiStream } from '../openai-wire';
import { peekByFirstSound } from '../routes';
import { renderAsLlamaCpp } from './llama-cpp';

export const vllm: ServerKind = {
  name: 'vLLM',
  recognise: (_, listed) => Promise.resolve(modelsOwnedBy('vllm', listed)),
  open: (connection, model) => ({
    wireFormat: 'openai',
    render: (messages, signal) => renderAsVllm(connection, model, messages, signal),
    peek: peekByFirstSound(connection.host, [completionsRoute(connection, model), chatRoute(connection, model)]),
    stream: openAiStream(connection, model),
  }),
};

async function renderAsVllm(
  connection: ServerConnection,
  model: string,
  messages: readonly ChatTurn[],
  signal?: AbortSignal,
): Promise<string | undefined> {
  const body = { model, messages, add_generation_prompt: true, chat_template_kwargs: NO_THINKING };
  const ids = await connection.optional('/tokenize', body, z.object({ tokens: z.array(z.number()).min(1) }), signal);
  const rendered = z.object({ prompt: z.string() });
  return ids && (await connection.optional('/detokenize', { model, ...ids }, rendered, signal))?.prompt;
}

/** Any other server with OpenAI's routes. It may well be a gateway to one of the known kinds. */
export const openAiCompatible: ServerKind = {
  name: 'OpenAI-compatible',
  recognise: (_, listed) => Promise.resolve(listed.length > 0 ? listed.map(({ id }) => id) : undefined),
  open: (connection, model) => ({
    wireFormat: 'openai',
    render: async (messages, signal) =>
      (await renderAsLlamaCpp(connection, model, messages, signal)) ??
      renderAsVllm(connection, model, messages, signal),
    peek: peekByFirstSound(connection.host, [completionsRoute(connection, model), chatRoute(connection, model)]),
    stream: openAiStream(connection, model),
  }),
};
