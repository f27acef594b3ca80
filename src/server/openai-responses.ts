// OpenAI's Responses API, for plain text. Nothing is stored, so each request brings its whole conversation.
import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import type { Written } from '../worker/protocol';
import { eventStream } from './event-stream';
import {
  CHAT_TOKENS,
  describeIgnored,
  joinWarnings,
  LABELS,
  message,
  nucleusOf,
  REFUSED,
  toChatTurn,
} from './openai-requests';
import { openAiError, readBody, unsupported } from './problems';
import type { Service, WriteJob } from './service';
import { strength } from './tgi-requests';

const item = z.union(
  [
    message,
    z.object({ type: z.literal('function_call'), name: z.string(), arguments: z.string() }),
    z.object({ type: z.literal('function_call_output'), output: message.shape.content }),
    z.object({ type: z.literal('reasoning') }),
  ],
  'must be a message of text',
);

const request = z.looseObject({
  ...REFUSED,
  ...LABELS,
  model: z.string().optional(),
  input: z.union([z.string(), z.array(item).min(1)], 'must be a text, or a list of messages of text'),
  instructions: z.string().optional(),
  max_output_tokens: z.int().min(1).optional(),
  temperature: z.number().min(0).max(2).optional(),
  top_p: z.number().min(0).max(1).optional(),
  stream: z.boolean().default(false),
  watermark: z.boolean().default(true),
  strength,
  text: z.object({ format: REFUSED.response_format }).optional(),
  previous_response_id: unsupported(),
  conversation: unsupported(),
  prompt: unsupported(),
  background: unsupported((value) => value === false),
  top_logprobs: unsupported((value) => value === 0),
});

export async function respond(service: Service, raw: Request): Promise<Response> {
  const body = await readBody(raw, request);
  const job = jobOf(body);
  const [id, itemId] = ['resp', 'msg'].map((prefix) => `${prefix}_${randomUUID().replaceAll('-', '')}`);
  const started = {
    id,
    object: 'response',
    created_at: Math.floor(Date.now() / 1000),
    model: service.backend.model,
    status: 'in_progress',
    error: null,
    incomplete_details: null,
    instructions: body.instructions ?? null,
    output: [],
    tools: [],
    tool_choice: 'auto',
    parallel_tool_calls: false,
    store: false,
  };
  const partOf = (text: string): object => ({ type: 'output_text', text, annotations: [], logprobs: [] });
  const itemOf = (status: string, content: object[]): object => ({
    type: 'message',
    id: itemId,
    role: 'assistant',
    status,
    content,
  });
  const finished = ({
    text,
    finishReason,
    promptTokens,
    tokens,
    warning,
  }: Written): { status: string; output: object[] } => {
    const status = finishReason === 'length' ? 'incomplete' : 'completed';
    const usage = {
      input_tokens: promptTokens,
      input_tokens_details: { cached_tokens: 0 },
      output_tokens: tokens,
      output_tokens_details: { reasoning_tokens: 0 },
      total_tokens: promptTokens + tokens,
    };
    return {
      ...started,
      ...(status === 'incomplete' && { incomplete_details: { reason: 'max_output_tokens' } }),
      ...{ usage, warning: joinWarnings(warning, describeIgnored(body, request)) },
      status,
      output: [itemOf(status, [partOf(text)])],
    };
  };
  if (!body.stream) return Response.json(finished(await service.handle(raw, (write) => write(job))));

  let sequence = 0;
  return eventStream(
    async (send) => {
      const place = { item_id: itemId, output_index: 0, content_index: 0 };
      const emit = (name: string, fields: object): void =>
        send({ type: `response.${name}`, sequence_number: sequence++, ...fields }, `response.${name}`);
      let sent = 0;
      // The first event waits for the first token, so that a failure before it has its own status.
      const sendText = (delta: string): void => {
        if (sequence === 0) {
          emit('created', { response: started });
          emit('in_progress', { response: started });
          emit('output_item.added', { output_index: 0, item: itemOf('in_progress', []) });
          emit('content_part.added', { ...place, part: partOf('') });
        }
        if (delta) emit('output_text.delta', { ...place, delta, logprobs: [] });
        sent += delta.length;
      };
      const written = await service.handle(raw, (write) => write(job, ({ text }) => sendText(text)));
      sendText(written.text.slice(sent));
      const response = finished(written);
      emit('output_text.done', { ...place, text: written.text, logprobs: [] });
      emit('content_part.done', { ...place, part: partOf(written.text) });
      emit('output_item.done', { output_index: 0, item: response.output[0] });
      emit(response.status, { response });
    },
    (problem) => ({
      type: 'error',
      sequence_number: sequence,
      code: problem.code,
      message: problem.message,
      ...openAiError(problem),
    }),
  );
}

function jobOf(body: z.infer<typeof request>): WriteJob {
  const { input, instructions } = body;
  const turns = (
    typeof input === 'string' ? [{ role: 'user' as const, content: input, tool_calls: [] }] : input
  ).flatMap((each): z.infer<typeof message>[] => {
    if ('role' in each) return [each];
    if (each.type === 'function_call_output') return [{ role: 'tool', content: each.output, tool_calls: [] }];
    if (each.type === 'reasoning') return [];
    return [
      { role: 'assistant', content: '', tool_calls: [{ function: { name: each.name, arguments: each.arguments } }] },
    ];
  });
  const messages = [...(instructions ? [{ role: 'system', content: instructions }] : []), ...turns.map(toChatTurn)];
  return {
    prompt: { kind: 'chat', messages },
    settings: {
      maxTokens: body.max_output_tokens ?? CHAT_TOKENS,
      temperature: body.temperature,
      strength: body.strength,
      ...nucleusOf(body.top_p),
    },
    unmarked: !body.watermark,
  };
}
