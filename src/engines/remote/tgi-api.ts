// Text Generation Inference's own routes. Its OpenAI routes always switch the watermark off.
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { isGreedy } from '../../core/generation/settings';
import { refuseSettings, type ServerApi, type ServerInput, type ServerToken, serverToken } from './api';
import type { ServerConnection } from './http';

const token = z.object({ text: z.string(), logprob: z.number().nullable(), special: z.boolean() });
const generated = z.object({
  generated_text: z.string(),
  details: z.object({
    finish_reason: z.string(),
    tokens: z.array(token),
    top_tokens: z.array(z.array(token)).nullish(),
  }),
});
const event = z.object({
  token,
  generated_text: z.string().nullish(),
  details: z
    .object({ finish_reason: z.string(), generated_tokens: z.number(), input_length: z.number().nullish() })
    .nullish(),
});

/** Undefined if the server is not TGI. */
export async function tgiApi(connection: ServerConnection, signal?: AbortSignal): Promise<ServerApi | undefined> {
  const info = await connection.optional(
    '/info',
    undefined,
    z.object({ model_id: z.string(), router: z.string() }),
    signal,
  );
  if (!info) return undefined;
  const inputsOf = ({ prompt, answer }: ServerInput): string => {
    if (typeof prompt === 'string') return prompt + answer;
    throw new FiligreeError(
      'server-refused',
      `${connection.host} has no chat template for its model. Use a raw prompt (--raw, or Continue Writing).`,
    );
  };
  return {
    model: info.model_id,

    async render(messages, signal) {
      const rendered = z.object({ templated_text: z.string() });
      return (await connection.optional('/chat_tokenize', { model: 'tgi', messages }, rendered, signal))
        ?.templated_text;
    },

    async peek(input, { tokens, top, temperature, seed }, signal) {
      const sampling = temperature > 0 ? { do_sample: true, temperature, seed } : {};
      const parameters = { ...sampling, max_new_tokens: tokens, top_n_tokens: top, details: true };
      const { generated_text: text, details } = await connection.json(
        '/generate',
        { inputs: inputsOf(input), parameters },
        generated,
        signal,
      );
      const convert = ({ text, logprob, special }: z.infer<typeof token>): ServerToken =>
        serverToken(text, logprob, undefined, special);
      return {
        text,
        first: details.tokens.map(convert).at(0),
        top: details.top_tokens?.at(0)?.map(convert) ?? [],
        ended: details.finish_reason === 'eos_token',
      };
    },

    async *stream(input, settings, switches, signal) {
      refuseSettings(settings, 'minP', 'presencePenalty', 'noRepeatNgramSize', 'numBeams');
      // TGI refuses the values that mean "off".
      const sampling = {
        do_sample: true,
        temperature: settings.temperature,
        top_k: settings.topK || undefined,
        top_p: settings.topP < 1 ? settings.topP : undefined,
        typical_p: settings.typicalP < 1 ? settings.typicalP : undefined,
        seed: settings.seed === undefined ? undefined : Math.abs(settings.seed),
      };
      const parameters = {
        ...switches,
        ...(!isGreedy(settings) && sampling),
        max_new_tokens: settings.maxTokens,
        repetition_penalty: settings.repetitionPenalty,
        frequency_penalty: settings.frequencyPenalty,
        details: true,
      };
      for await (const { token, details } of connection.events(
        '/generate_stream',
        { inputs: inputsOf(input), parameters },
        event,
        signal,
      )) {
        yield {
          text: token.special ? '' : token.text,
          ...(details && {
            finish: details.finish_reason === 'length' ? 'length' : 'stop',
            usage: { promptTokens: details.input_length ?? 0, tokens: details.generated_tokens },
          }),
        };
      }
    },
  };
}
