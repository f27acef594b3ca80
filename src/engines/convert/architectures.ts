import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import type { JsonObject } from '../../core/json';
import type { Purpose } from '../model-source';

export interface Shape {
  readonly family: 'gpt2' | 'llama';
  readonly layers: number;
  readonly width: number;
  readonly heads: number;
  readonly keyValueHeads: number;
  readonly headWidth: number;
  readonly contextLength: number;
  readonly epsilon: number;
  /** Whether the scores come from the table of embeddings, if the config says. */
  readonly isTied: boolean | undefined;
  /** The angle by which each pair of a head turns from one position to the next. Empty for GPT-2. */
  readonly frequencies: readonly number[];
}

/** Of a sentence model. */
export interface EncoderShape extends Pick<Shape, 'layers' | 'width' | 'heads' | 'contextLength' | 'epsilon'> {
  readonly family: 'bert';
}

export const OTHER_WAYS =
  'Choose an ONNX export of it (as onnx-community has, or optimum-cli export onnx makes), or run it in llama.cpp, Ollama or LM Studio and use that server.';

/** The tables of angles grow with it, and a CPU is too slow for more. */
const MAX_CONTEXT_LENGTH = 32_768;

const count = z
  .int()
  .positive()
  .max(2 ** 24);
const gpt2Config = z.object({
  n_layer: count.max(1024),
  n_embd: count,
  n_head: count,
  n_positions: count,
  layer_norm_epsilon: z.number().default(1e-5),
  activation_function: z.enum(['gelu_new', 'gelu_fast', 'gelu_pytorch_tanh']).optional(),
  scale_attn_weights: z.literal(true).optional(),
  scale_attn_by_inverse_layer_idx: z.literal(false).optional(),
  tie_word_embeddings: z.boolean().optional(),
});
const ropeKind = z.enum(['default', 'linear', 'llama3', 'dynamic']).optional();
const rope = z.object({
  rope_type: ropeKind,
  type: ropeKind,
  rope_theta: z.number().optional(),
  factor: z.number().positive().default(1),
  low_freq_factor: z.number().default(1),
  high_freq_factor: z.number().default(4),
  original_max_position_embeddings: z.number().default(8192),
  partial_rotary_factor: z.literal(1).optional(),
});
const llamaConfig = z.object({
  num_hidden_layers: count.max(1024),
  hidden_size: count,
  num_attention_heads: count,
  num_key_value_heads: count.nullish(),
  head_dim: count.max(1024).nullish(),
  max_position_embeddings: count.default(2048),
  rms_norm_eps: z.number().default(1e-6),
  hidden_act: z.enum(['silu', 'swish']).optional(),
  rope_theta: z.number().default(10_000),
  rope_scaling: rope.nullish(),
  // The same, as transformers 5 saves it.
  rope_parameters: rope.nullish(),
  use_sliding_window: z.boolean().optional(),
  sliding_window: z.number().nullish(),
  tie_word_embeddings: z.boolean().optional(),
});

const bertConfig = z.object({
  model_type: z.literal('bert'),
  num_hidden_layers: count.max(1024),
  hidden_size: count,
  num_attention_heads: count,
  max_position_embeddings: count.min(128),
  layer_norm_eps: z.number().default(1e-12),
  hidden_act: z.literal('gelu').optional(),
  position_embedding_type: z.literal('absolute').optional(),
});

/** As `shapeOf`, for a model that is wanted for this purpose. */
export function shapeFor(purpose: Purpose, config: JsonObject, model: string): Shape | EncoderShape {
  if (purpose === 'writing') return shapeOf(config, model);
  const { data, error } = bertConfig.safeParse(config);
  if (!data) {
    throw new FiligreeError(
      'model-missing',
      `Filigree cannot convert ${model} into a sentence model, because of the "${error.issues[0].path.join('.')}" in its config.json. Choose a BERT model, or an ONNX export.`,
    );
  }
  const { num_hidden_layers: layers, hidden_size: width, num_attention_heads: heads, layer_norm_eps: epsilon } = data;
  return { family: 'bert', layers, width, heads, epsilon, contextLength: data.max_position_embeddings };
}

/** Refuses a model that cannot be converted. It needs only config.json, so that can be done before a download. */
export function shapeOf(config: JsonObject, model: string): Shape {
  const refuse = (cause: string): never => {
    throw new FiligreeError('model-missing', `Filigree cannot convert ${model}, ${cause}. ${OTHER_WAYS}`);
  };
  const read = <T>(fields: z.ZodType<T>): T => {
    const { data, error } = fields.safeParse(config);
    return data ?? refuse(`because of the "${error?.issues[0].path.join('.')}" in its config.json`);
  };
  const type = typeof config.model_type === 'string' ? config.model_type.slice(0, 40) : 'unnamed';
  if (!['gpt2', 'llama', 'qwen2', 'qwen3'].includes(type))
    refuse(`whose architecture is ${type}: it converts GPT-2, Llama, Qwen2 and Qwen3`);
  if (config.quantization_config || config.quantization) refuse('whose weights are packed for another runtime');
  if (Array.isArray(config.architectures) && /Classification|QuestionAnswering/.test(config.architectures.join()))
    refuse('which does not write text');
  const shape = type === 'gpt2' ? gpt2Shape(read(gpt2Config)) : llamaShape(read(llamaConfig));
  // onnxruntime's attention operator demands it.
  if (shape.headWidth % 8 !== 0) refuse(`whose attention heads are ${shape.headWidth} wide, which is no multiple of 8`);
  return shape;
}

function gpt2Shape(config: z.infer<typeof gpt2Config>): Shape {
  return {
    family: 'gpt2',
    layers: config.n_layer,
    width: config.n_embd,
    heads: config.n_head,
    keyValueHeads: config.n_head,
    headWidth: config.n_embd / config.n_head,
    contextLength: config.n_positions,
    epsilon: config.layer_norm_epsilon,
    isTied: config.tie_word_embeddings,
    frequencies: [],
  };
}

function llamaShape(config: z.infer<typeof llamaConfig>): Shape {
  const headWidth = config.head_dim ?? config.hidden_size / config.num_attention_heads;
  const scaling = config.rope_parameters ?? config.rope_scaling ?? rope.parse({});
  const base = scaling.rope_theta ?? config.rope_theta;
  // Within its window, sliding attention is plain attention.
  const window = (config.use_sliding_window && config.sliding_window) || Infinity;
  return {
    family: 'llama',
    layers: config.num_hidden_layers,
    width: config.hidden_size,
    heads: config.num_attention_heads,
    keyValueHeads: config.num_key_value_heads ?? config.num_attention_heads,
    headWidth,
    contextLength: Math.min(config.max_position_embeddings, window, MAX_CONTEXT_LENGTH),
    epsilon: config.rms_norm_eps,
    isTied: config.tie_word_embeddings,
    frequencies: Array.from({ length: headWidth / 2 }, (_, pair) => scaled(base ** ((-2 * pair) / headWidth), scaling)),
  };
}

/** "dynamic" changes nothing within the model's stated context. */
function scaled(frequency: number, scaling: z.infer<typeof rope>): number {
  const { factor, low_freq_factor: low, high_freq_factor: high } = scaling;
  const kind = scaling.rope_type ?? scaling.type;
  if (kind === 'linear') return frequency / factor;
  if (kind !== 'llama3') return frequency;
  // Slow pairs are slowed by the factor, fast ones stay, and those between are blended.
  const turns = (scaling.original_max_position_embeddings * frequency) / (2 * Math.PI);
  const kept = Math.min(1, Math.max(0, (turns - low) / (high - low)));
  return frequency * (kept + (1 - kept) / factor);
}
