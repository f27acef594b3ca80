// OpenAI's wire format, as vLLM, SGLang, llama.cpp and Ollama speak it.
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import type { ChatMessage } from '../../core/generation/engine';
import { type Peeked, refuseSettings, type ServerApi, type ServerInput, serverToken } from './api';
import type { ServerConnection } from './http';

const token = z.object({ token: z.string(), logprob: z.number().nullable(), bytes: z.array(z.number()).nullish() });
const logprobs = z.object({
  content: z.array(token.extend({ top_logprobs: z.array(token).nullish() })).nullish(),
  // The older form, which /v1/completions has everywhere but in llama.cpp.
  tokens: z.array(z.string()).nullish(),
  top_logprobs: z.array(z.record(z.string(), z.number().nullable()).nullable()).nullish(),
});
const content = z.object({ content: z.string().nullish() }).nullish();
const choice = z.object({
  text: z.string().nullish(),
  message: content,
  delta: content,
  logprobs: logprobs.nullish(),
  finish_reason: z.string().nullish(),
});
const completion = z.object({
  choices: z.array(choice),
  usage: z.object({ prompt_tokens: z.number(), completion_tokens: z.number().nullish() }).nullish(),
});
const rendered = z.object({ prompt: z.string() });

export async function listServerModels(connection: ServerConnection, signal?: AbortSignal): Promise<string[]> {
  const listing = z.object({ data: z.array(z.object({ id: z.string() })) });
  return (await connection.json('/v1/models', undefined, listing, signal)).data.map(({ id }) => id);
}

export async function openAiApi(
  connection: ServerConnection,
  wanted: string | undefined,
  signal?: AbortSignal,
): Promise<ServerApi> {
  const model = wanted ?? (await listServerModels(connection, signal)).at(0);
  if (model === undefined)
    throw new FiligreeError('server-refused', `${connection.host} lists no model. Load one there first.`);
  return {
    model,
    render: (messages, signal) => render(connection, model, messages, signal),

    async peek(input, { tokens, top, temperature, seed }, signal) {
      const [route, prompt] = routeFor(input);
      const wantsLogprobs = 'messages' in prompt ? { logprobs: true, top_logprobs: top } : { logprobs: top };
      const body = { model, ...prompt, ...wantsLogprobs, max_tokens: tokens, temperature, top_p: 1, seed };
      const { choices, usage } = await connection.json(route, body, completion, signal);
      const first = choices.at(0);
      const ended = first?.finish_reason === 'stop';
      return {
        text: textOf(first),
        ended,
        promptTokens: usage?.prompt_tokens,
        ...firstPosition(first?.logprobs ?? {}),
      };
    },

    async *stream(input, settings, switches, signal) {
      refuseSettings(settings, 'typicalP', 'noRepeatNgramSize', 'numBeams');
      const [route, prompt] = routeFor(input);
      const body = {
        model,
        ...prompt,
        ...switches,
        stream: true,
        stream_options: { include_usage: true },
        max_tokens: settings.maxTokens,
        min_tokens: Math.min(settings.minTokens, settings.maxTokens),
        temperature: settings.temperature,
        top_k: settings.topK || -1,
        top_p: settings.topP,
        min_p: settings.minP,
        repetition_penalty: settings.repetitionPenalty,
        frequency_penalty: settings.frequencyPenalty,
        presence_penalty: settings.presencePenalty,
        seed: settings.seed,
      };
      for await (const { choices, usage } of connection.events(route, body, completion, signal)) {
        const reason = choices.at(0)?.finish_reason;
        yield {
          text: textOf(choices.at(0)),
          // "abort" and "error" mean that the server gave up, which is a stream that broke off.
          finish: reason === 'length' || reason === 'stop' ? reason : undefined,
          usage: usage ? { promptTokens: usage.prompt_tokens, tokens: usage.completion_tokens ?? 0 } : undefined,
        };
      }
    },
  };
}

function routeFor({ prompt, answer, isRendered }: ServerInput): [string, object] {
  if (typeof prompt === 'string')
    return ['/v1/completions', { prompt: prompt + answer, ...(isRendered && { add_special_tokens: false }) }];
  if (answer === '') return ['/v1/chat/completions', { messages: prompt }];
  const messages = [...prompt, { role: 'assistant', content: answer }];
  return ['/v1/chat/completions', { messages, continue_final_message: true, add_generation_prompt: false }];
}

function textOf(given: z.infer<typeof choice> | undefined): string {
  return given?.text ?? given?.message?.content ?? given?.delta?.content ?? '';
}

function firstPosition({ content, tokens, top_logprobs }: z.infer<typeof logprobs>): Pick<Peeked, 'first' | 'top'> {
  if (content?.length) {
    const [first, ...top] = [content[0], ...(content[0].top_logprobs ?? [])].map((each) =>
      serverToken(each.token, each.logprob, each.bytes),
    );
    return { first, top };
  }
  const top = Object.entries(top_logprobs?.at(0) ?? {}).map(([text, logprob]) => serverToken(text, logprob));
  return { first: tokens?.length ? serverToken(tokens[0], null) : undefined, top };
}

/** Continuing a chat message is the last resort, since many templates trim the space or line break at its end. */
async function render(
  connection: ServerConnection,
  model: string,
  messages: readonly ChatMessage[],
  signal?: AbortSignal,
): Promise<string | undefined> {
  const byLlamaCpp = await connection.optional('/apply-template', { model, messages }, rendered, signal);
  if (byLlamaCpp) return byLlamaCpp.prompt;
  const ids = z.object({ tokens: z.array(z.number()).min(1) });
  const byVllm = await connection.optional('/tokenize', { model, messages, add_generation_prompt: true }, ids, signal);
  return byVllm && (await connection.optional('/detokenize', { model, ...byVllm }, rendered, signal))?.prompt;
}
