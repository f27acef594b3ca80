import * as z from 'zod';
import type { Prompt } from '../core/generation/prompt';
import type { SamplingSettings } from '../core/generation/settings';
import { invalid, isEmpty, readBody, unsupported } from './problems';
import { isGreedyByFlag } from './tgi-requests';

/** A chat or a completion request, in the terms of the core. */
export interface OpenAiRequest {
  readonly prompts: readonly Prompt[];
  readonly n: number;
  readonly unmarked: boolean;
  readonly settings: Partial<SamplingSettings>;
  readonly topLogprobs: number | undefined;
  readonly stream: boolean;
  readonly streamsUsage: boolean;
  /** What to put before each prompt's text. */
  readonly echoes: readonly string[];
}

const MAX_CHOICES = 16;
const CHAT_TOKENS = 1024;
const COMPLETION_TOKENS = 16;

const penalty = z.number().min(-2).max(2).optional();
const topLogprobs = z.int().min(0).max(20).optional();
const stop = z.string().min(1).max(1000);
/** These only label a request. */
const label = z.unknown().optional();

const common = z.strictObject({
  model: z.string().optional(),
  max_tokens: z.int().min(1).optional(),
  temperature: z.number().min(0).max(2).optional(),
  top_p: z.number().gt(0).max(1).optional(),
  n: z.int().min(1).max(MAX_CHOICES).default(1),
  stop: z.union([stop, z.array(stop).max(64)], 'must be a text or up to 64 texts, none of them empty').optional(),
  seed: z.number().refine(Number.isInteger, 'must be a whole number').optional(),
  presence_penalty: penalty,
  frequency_penalty: penalty,
  stream: z.boolean().default(false),
  stream_options: z
    .strictObject({
      include_usage: z.boolean().optional(),
      include_obfuscation: unsupported((value) => value === false),
    })
    .optional(),
  logit_bias: unsupported(isEmpty),
  user: label,
  // As in vLLM.
  top_k: z.int().min(-1).optional(),
  min_p: z.number().min(0).max(1).optional(),
  repetition_penalty: z.number().min(0.01).max(100).optional(),
  min_tokens: z.int().min(0).optional(),
  // Hugging Face's client sends TGI's parameters here.
  watermark: z.boolean().default(true),
  do_sample: z.boolean().optional(),
  typical_p: z.number().gt(0).max(1).optional(),
});

const textParts = z.array(z.object({ type: z.literal('text'), text: z.string() }));
const message = z.object({
  role: z.enum(['system', 'developer', 'user', 'assistant'], 'must be system, developer, user or assistant'),
  content: z.union([z.string(), textParts], 'must be text'),
  tool_calls: unsupported(isEmpty),
});

const chat = common.extend({
  messages: z.array(message).min(1),
  max_completion_tokens: z.int().min(1).optional(),
  logprobs: z.boolean().optional(),
  top_logprobs: topLogprobs,
  tools: unsupported(isEmpty),
  tool_choice: unsupported((value) => value === 'none' || value === 'auto'),
  response_format: unsupported((value) => (value as { type?: unknown }).type === 'text'),
  store: unsupported((value) => value === false),
  parallel_tool_calls: label,
  metadata: label,
  safety_identifier: label,
  prompt_cache_key: label,
});

const completion = common.extend({
  prompt: z.union(
    [z.string(), z.array(z.string()).min(1).max(MAX_CHOICES)],
    `must be a text or up to ${MAX_CHOICES} texts`,
  ),
  suffix: z.string().optional(),
  logprobs: topLogprobs,
  echo: z.boolean().default(false),
  return_full_text: z.boolean().default(false),
  details: unsupported((value) => value === false),
  best_of: unsupported((value) => value === 1),
});

export async function readChatRequest(request: Request): Promise<OpenAiRequest> {
  const body = await readBody(request, chat);
  if (body.top_logprobs && !body.logprobs) throw invalid('top_logprobs', 'needs `logprobs` to be true');
  const messages = body.messages.map(({ role, content }) => ({
    role: role === 'developer' ? 'system' : role,
    content: typeof content === 'string' ? content : content.map(({ text }) => text).join('\n'),
  }));
  return {
    ...commonParts(body, body.max_completion_tokens ?? body.max_tokens ?? CHAT_TOKENS),
    prompts: [{ kind: 'chat', messages }],
    topLogprobs: body.logprobs ? (body.top_logprobs ?? 0) : undefined,
    echoes: [''],
  };
}

export async function readCompletionRequest(request: Request): Promise<OpenAiRequest> {
  const body = await readBody(request, completion);
  const [texts, after] = [[body.prompt].flat(), body.suffix];
  if (texts.length * body.n > MAX_CHOICES)
    throw invalid('n', `times the number of prompts must be at most ${MAX_CHOICES}`);
  if (body.echo && body.logprobs !== undefined) throw invalid('echo', 'is not supported together with `logprobs`');
  return {
    ...commonParts(body, body.max_tokens ?? COMPLETION_TOKENS),
    prompts: texts.map((text) =>
      after ? { kind: 'document', before: text, after, infill: 'required' } : { kind: 'raw', text },
    ),
    topLogprobs: body.logprobs,
    echoes: texts.map((text) => (body.echo || body.return_full_text ? text : '')),
  };
}

function commonParts(
  body: z.infer<typeof common>,
  maxTokens: number,
): Pick<OpenAiRequest, 'n' | 'unmarked' | 'settings' | 'stream' | 'streamsUsage'> {
  const settings = {
    maxTokens,
    minTokens: body.min_tokens,
    temperature: isGreedyByFlag(body) ? 0 : body.temperature,
    typicalP: body.typical_p,
    topP: body.top_p,
    topK: body.top_k === -1 ? 0 : body.top_k,
    minP: body.min_p,
    repetitionPenalty: body.repetition_penalty,
    presencePenalty: body.presence_penalty,
    frequencyPenalty: body.frequency_penalty,
    stop: body.stop === undefined ? undefined : [body.stop].flat(),
    seed: body.seed === undefined ? undefined : body.seed % 2 ** 52,
  };
  return {
    n: body.n,
    unmarked: !body.watermark,
    settings,
    stream: body.stream,
    streamsUsage: body.stream_options?.include_usage ?? false,
  };
}
