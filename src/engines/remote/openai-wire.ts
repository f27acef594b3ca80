// OpenAI's wire format, which most servers speak.
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import type { ChatTurn } from '../../core/generation/engine';
import { NO_THINKING } from '../../core/generation/reasoning';
import {
  massOf,
  type Peek,
  type Peeked,
  type Position,
  refuseSettings,
  type ServerApi,
  type ServerInput,
  serverToken,
} from './api';
import type { ServerConnection } from './http';
import type { Route } from './routes';

const token = z.object({ token: z.string(), logprob: z.number().nullable(), bytes: z.array(z.number()).nullish() });
export const tokenLogprobs = z.array(token.extend({ top_logprobs: z.array(token).nullish() })).nullish();
const logprobs = z.object({
  content: tokenLogprobs,
  // The older form, which /v1/completions has everywhere but in llama.cpp.
  tokens: z.array(z.string()).nullish(),
  token_logprobs: z.array(z.number().nullable()).nullish(),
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

/** Each server ignores the others' fields. */
const MARKS_OFF = { watermarking: false, watermark: { enabled: false } };
const TO_CONTINUE_A_TEXT = { role: 'user', content: 'Continue the text.' };

export function completionsRoute(connection: ServerConnection, model: string): Route {
  return {
    continues: 'text',
    async peek(input, request, signal) {
      const body = { model, ...completionPrompt(input), ...peekSampling(request), logprobs: request.top };
      return toPeeked(await connection.json('/v1/completions', body, completion, signal), request.top);
    },
  };
}

export function chatRoute(connection: ServerConnection, model: string): Route {
  return {
    continues: 'message',
    async peek(input, request, signal) {
      const body = { model, ...chatPrompt(input), ...peekSampling(request), logprobs: true, top_logprobs: request.top };
      return toPeeked(await connection.json('/v1/chat/completions', body, completion, signal), request.top);
    },
  };
}

export function openAiStream(connection: ServerConnection, model: string): ServerApi['stream'] {
  return async function* (input, settings, switches = MARKS_OFF, signal) {
    refuseSettings(settings, 'typicalP', 'noRepeatNgramSize', 'numBeams');
    const isChat = input.text === undefined;
    // A server that starts its answer again would spoil the text, and nothing in a stream would tell.
    if (isChat && input.answer !== '')
      throw new FiligreeError('server-failed', `The answer from ${connection.host} broke off. Try again.`);
    const body = {
      model,
      ...(isChat ? chatPrompt(input) : completionPrompt(input)),
      ...switches,
      stream: true,
      stream_options: { include_usage: true },
      max_tokens: settings.maxTokens,
      min_tokens: settings.minTokens,
      temperature: settings.temperature,
      top_k: settings.topK || -1,
      top_p: settings.topP,
      min_p: settings.minP,
      repetition_penalty: settings.repetitionPenalty,
      // As llama.cpp and LM Studio call it.
      repeat_penalty: settings.repetitionPenalty,
      frequency_penalty: settings.frequencyPenalty,
      presence_penalty: settings.presencePenalty,
      seed: settings.seed,
    };
    const route = isChat ? '/v1/chat/completions' : '/v1/completions';
    let reason: string | undefined;
    for await (const { choices, usage } of connection.events(route, body, completion, signal)) {
      reason = choices.at(0)?.finish_reason ?? reason;
      // The count takes in the end token.
      const tokens = Math.max(0, (usage?.completion_tokens ?? 0) - Number(reason === 'stop'));
      yield {
        text: textOf(choices.at(0)),
        // "abort" and "error" mean that the server gave up, which is a stream that broke off.
        finish: reason === 'length' || reason === 'stop' ? reason : undefined,
        usage: usage ? { promptTokens: usage.prompt_tokens, tokens } : undefined,
      };
    }
  };
}

/** The conversation, ending with what the assistant has written so far. A plain text counts as that. */
export function messagesOf({ text = '', messages, answer }: ServerInput): ChatTurn[] {
  const written = messages ? answer : text + answer;
  return [...(messages ?? [TO_CONTINUE_A_TEXT]), ...(written ? [{ role: 'assistant', content: written }] : [])];
}

export function positionsOf(listed: z.infer<typeof tokenLogprobs>): Position[] {
  const convert = (each: z.infer<typeof token>): Position['chosen'] =>
    serverToken(each.token, each.logprob, each.bytes);
  return (listed ?? []).map((each) => ({ chosen: convert(each), top: (each.top_logprobs ?? []).map(convert) }));
}

function completionPrompt({ text = '', messages, answer }: ServerInput): object {
  // A chat template has put in the start token already.
  return { prompt: text + answer, ...(messages && { add_special_tokens: false }) };
}

function chatPrompt(input: ServerInput): object {
  const messages = messagesOf(input);
  const continues = messages.length > (input.messages?.length ?? 1);
  return {
    messages,
    chat_template_kwargs: NO_THINKING,
    ...(continues && { continue_final_message: true, add_generation_prompt: false }),
  };
}

function peekSampling({ tokens, sampling }: Peek): object {
  const { temperature = 0, topK, topP, seed } = sampling ?? {};
  return { max_tokens: tokens, temperature, top_k: topK, top_p: topP, seed };
}

function textOf(given: z.infer<typeof choice> | undefined): string {
  return given?.text ?? given?.message?.content ?? given?.delta?.content ?? '';
}

function toPeeked({ choices, usage }: z.infer<typeof completion>, count: number): Peeked {
  const first = choices.at(0);
  const { content, tokens, token_logprobs: own, top_logprobs: lists } = first?.logprobs ?? {};
  const older = (tokens ?? []).map((text, at) => ({
    token: text,
    logprob: own?.[at] ?? null,
    top_logprobs: Object.entries(lists?.[at] ?? {}).map(([token, logprob]) => ({ token, logprob })),
  }));
  return {
    text: textOf(first),
    positions: content?.length ? positionsOf(content) : positionsOf(older).map((each) => withOverwritten(each, count)),
    ended: first?.finish_reason === 'stop',
    promptTokens: usage?.prompt_tokens,
  };
}

/**
 * The older form keys its list by text, so of tokens that look alike, as all parts of characters do, only the least
 * likely is left. The parts then get all the chance that is not listed. Too much does no harm: it only has the server
 * sample that position itself.
 */
function withOverwritten({ chosen, top: listed }: Position, count: number): Position {
  const top = listed.map((token) => (token.text === chosen.text && token.logprob < chosen.logprob ? chosen : token));
  const part = top.findIndex(({ text }) => text === undefined);
  if (part < 0 || top.length >= count) return { chosen, top };
  const rest = Math.max(0, 1 - massOf(top.toSpliced(part, 1)));
  return { chosen, top: top.with(part, { ...top[part], logprob: Math.log(rest) }) };
}
