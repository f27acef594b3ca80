import * as z from 'zod';
import type { ChatTurn } from '../core/generation/engine';
import type { Prompt } from '../core/generation/prompt';
import type { SamplingSettings } from '../core/generation/settings';
import { invalid, isEmpty, readBody, unsupported } from './problems';
import { isGreedyByFlag, strength } from './tgi-requests';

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
  /** Names the fields that had no effect. */
  readonly warning: string | undefined;
}

const MAX_SAMPLES = 16;
const MAX_CHOICES = 128;
export const CHAT_TOKENS = 1024;
const COMPLETION_TOKENS = 16;
/** For -1, which asks for no limit. The model's context usually ends sooner. */
const MOST_TOKENS = 32_768;
const MAX_NAMES = 20;

const penalty = z.number().min(-2).max(2).optional();
const topLogprobs = z.int().min(0).max(20).optional();
const stop = z.string().max(1000);
const tokenLimit = z
  .int()
  .refine((count) => count > 0 || count === -1, 'must be 1 or more, or -1')
  .optional();
/** These only label a request. */
const label = z.unknown().optional();

/** To ignore one of these would give an answer of another kind than the one asked for. */
export const REFUSED = {
  ...Object.fromEntries(
    [
      ...[
        'guided_json',
        'guided_regex',
        'guided_choice',
        'guided_grammar',
        'structured_outputs',
        'grammar',
        'json_schema',
        'regex',
        'ebnf',
      ],
      ...[
        'format',
        'audio',
        'images',
        'web_search_options',
        'prompt_logprobs',
        'prompt_embeds',
        'allowed_token_ids',
        'bad_words',
      ],
      ...['continue_final_message', 'use_beam_search', 'chat_template', 'documents'],
    ].map((name) => [name, unsupported((value) => value === false || value === '' || isEmpty(value))]),
  ),
  logit_bias: unsupported(isEmpty),
  tool_choice: unsupported((value) => value === 'none' || value === 'auto'),
  function_call: unsupported((value) => value === 'none' || value === 'auto'),
  response_format: unsupported((value) => (value as { type?: unknown }).type === 'text'),
  modalities: unsupported((value) => JSON.stringify(value) === '["text"]'),
};
export const LABELS = {
  user: label,
  metadata: label,
  safety_identifier: label,
  prompt_cache_key: label,
  parallel_tool_calls: label,
};

const common = z.looseObject({
  ...REFUSED,
  ...LABELS,
  model: z.string().optional(),
  max_tokens: tokenLimit,
  temperature: z.number().min(0).max(2).optional(),
  top_p: z.number().min(0).max(1).optional(),
  n: z.int().min(1).max(MAX_SAMPLES).default(1),
  stop: z.union([stop, z.array(stop).max(64)], 'must be a text or up to 64 texts').optional(),
  seed: z.number().refine(Number.isInteger, 'must be a whole number').optional(),
  presence_penalty: penalty,
  frequency_penalty: penalty,
  stream: z.boolean().default(false),
  stream_options: z.object({ include_usage: z.boolean().optional() }).optional(),
  strength,
  // As llama.cpp and Ollama take them, and twinny sends them to any server.
  n_predict: tokenLimit,
  options: z.looseObject({ num_predict: tokenLimit, temperature: z.number().min(0).max(2).optional() }).optional(),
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

const textParts = z.array(z.object({ type: z.enum(['text', 'input_text', 'output_text']), text: z.string() }));
export const message = z.object({
  role: z.enum(
    ['system', 'developer', 'user', 'assistant', 'tool'],
    'must be system, developer, user, assistant or tool',
  ),
  content: z.union([z.string(), textParts], 'must be text').default(''),
  tool_calls: z.array(z.object({ function: z.unknown().optional() })).default([]),
});

const chat = common.extend({
  messages: z.array(message).min(1),
  max_completion_tokens: tokenLimit,
  logprobs: z.boolean().optional(),
  top_logprobs: topLogprobs,
});

const ids = z.array(z.int().min(0)).min(1);
const completion = common.extend({
  prompt: z.union(
    [
      z.union([z.string(), ids]).transform((prompt) => [prompt]),
      z
        .array(z.union([z.string(), ids]))
        .min(1)
        .max(MAX_CHOICES),
    ],
    `must be a text, a list of token ids, or up to ${MAX_CHOICES} of those`,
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
  return {
    ...commonParts(body, body.max_completion_tokens ?? limitOf(body) ?? CHAT_TOKENS),
    prompts: [{ kind: 'chat', messages: body.messages.map(toChatTurn) }],
    topLogprobs: body.logprobs ? (body.top_logprobs ?? 0) : undefined,
    echoes: [''],
    warning: describeIgnored(body, chat),
  };
}

export async function readCompletionRequest(request: Request): Promise<OpenAiRequest> {
  const body = await readBody(request, completion);
  const { prompt: given, suffix: after } = body;
  const echoes = body.echo || body.return_full_text;
  if (given.length * body.n > MAX_CHOICES)
    throw invalid('n', `times the number of prompts must be at most ${MAX_CHOICES}`);
  if (body.echo && body.logprobs !== undefined) throw invalid('echo', 'is not supported together with `logprobs`');
  if ((echoes || after) && given.some((each) => typeof each !== 'string'))
    throw invalid(after ? 'suffix' : 'echo', 'is not supported with a prompt of token ids');
  const promptOf = (each: string | number[]): Prompt => {
    if (typeof each !== 'string') return { kind: 'tokens', ids: each };
    return after ? { kind: 'document', before: each, after, infill: 'required' } : { kind: 'raw', text: each };
  };
  return {
    ...commonParts(body, limitOf(body) ?? COMPLETION_TOKENS),
    prompts: given.map(promptOf),
    topLogprobs: body.logprobs,
    echoes: given.map((each) => (echoes ? String(each) : '')),
    warning: describeIgnored(body, completion),
  };
}

/** Many chat templates know no tools, so earlier calls and their results become plain turns. */
export function toChatTurn({ role, content, tool_calls: calls }: z.infer<typeof message>): ChatTurn {
  const texts = typeof content === 'string' ? [content] : content.map(({ text }) => text);
  return {
    role: role === 'developer' ? 'system' : role === 'tool' ? 'user' : role,
    content: [...texts, ...calls.map((call) => JSON.stringify(call.function))].filter(Boolean).join('\n'),
  };
}

/** Fields that `known` does not have, such as tools that the model need not call. Those that ask for nothing go unnamed. */
export function describeIgnored(body: Record<string, unknown>, known: { readonly shape: object }): string | undefined {
  const options = Object.hasOwn(known.shape, 'options') ? Object.keys(body.options ?? {}) : [];
  const names = [
    ...Object.keys(body).filter(
      (name) => !Object.hasOwn(known.shape, name) && body[name] !== false && !isEmpty(body[name]),
    ),
    ...options.filter((name) => name !== 'num_predict' && name !== 'temperature').map((name) => `options.${name}`),
  ];
  const listed = names.slice(0, MAX_NAMES).map((name) => `\`${name.slice(0, 60)}\``);
  return names.length > 0 ? `Ignored: ${listed.join(', ')}${names.length > MAX_NAMES ? ' and more' : ''}.` : undefined;
}

export function joinWarnings(...warnings: readonly (string | undefined)[]): string | undefined {
  return warnings.filter(Boolean).join(' ') || undefined;
}

/** As OpenAI takes it, 0 keeps the likeliest token alone. */
export function nucleusOf(topP: number | undefined): Partial<SamplingSettings> {
  return topP === 0 ? { topK: 1 } : { topP };
}

function limitOf(body: z.infer<typeof common>): number | undefined {
  return body.max_tokens ?? body.n_predict ?? body.options?.num_predict;
}

function commonParts(
  body: z.infer<typeof common>,
  maxTokens: number,
): Pick<OpenAiRequest, 'n' | 'unmarked' | 'settings' | 'stream' | 'streamsUsage'> {
  const settings = {
    maxTokens: maxTokens === -1 ? MOST_TOKENS : maxTokens,
    minTokens: body.min_tokens,
    temperature: isGreedyByFlag(body) ? 0 : (body.temperature ?? body.options?.temperature),
    strength: body.strength,
    typicalP: body.typical_p,
    topK: body.top_k === -1 ? 0 : body.top_k,
    ...nucleusOf(body.top_p),
    minP: body.min_p,
    repetitionPenalty: body.repetition_penalty,
    presencePenalty: body.presence_penalty,
    frequencyPenalty: body.frequency_penalty,
    stop: body.stop === undefined ? undefined : [body.stop].flat().filter(Boolean),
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
