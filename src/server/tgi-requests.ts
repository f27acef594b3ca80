import { randomInt } from 'node:crypto';
import * as z from 'zod';
import { STRENGTHS } from '../core/generation/settings';
import { readBody, unsupported } from './problems';
import type { WriteJob } from './service';

export const TGI_LIMITS = { max_best_of: 1, max_stop_sequences: 4, max_top_n_tokens: 5 };

export interface TgiRequest {
  readonly job: WriteJob;
  /** What goes before the text in the answer. */
  readonly lead: string;
  readonly details: boolean;
  /** Null for greedy decoding. */
  readonly seed: number | null;
  readonly stream: boolean;
}

const POSITIVE = 'must be strictly positive';
const FRACTION = 'must be > 0.0 and < 1.0';
const PENALTY = 'must be >= -2.0 and <= 2.0';
const positive = z.number(POSITIVE).gt(0, POSITIVE).max(100).optional();
const count = z.int(POSITIVE).gt(0, POSITIVE).optional();
const fraction = z.number(FRACTION).gt(0, FRACTION).lt(1, FRACTION).optional();

/** Filigree's own field, on every route that writes. */
export const strength = z.enum(STRENGTHS, 'must be natural or strong').optional();

const parameters = z.strictObject({
  watermark: z.boolean().default(true),
  strength,
  do_sample: z.boolean().optional(),
  temperature: positive,
  top_k: count,
  top_p: fraction,
  typical_p: fraction,
  repetition_penalty: positive,
  frequency_penalty: z.number(PENALTY).min(-2, PENALTY).max(2, PENALTY).optional(),
  max_new_tokens: count,
  stop: z
    .array(z.string().min(1).max(1000))
    .max(TGI_LIMITS.max_stop_sequences, `supports up to ${TGI_LIMITS.max_stop_sequences} stop sequences`)
    .optional(),
  seed: z.number().min(0).refine(Number.isInteger, 'must be a whole number').optional(),
  return_full_text: z.boolean().default(false),
  details: z.boolean().default(false),
  top_n_tokens: z
    .int()
    .min(0)
    .max(TGI_LIMITS.max_top_n_tokens, `must be >= 0 and <= ${TGI_LIMITS.max_top_n_tokens}`)
    .default(0),
  best_of: unsupported((value) => value === 1),
  decoder_input_details: unsupported((value) => value === false),
  truncate: unsupported(),
  grammar: unsupported(),
  adapter_id: unsupported(),
});

const body = z.object({
  inputs: z.string().min(1, 'cannot be empty'),
  parameters: parameters.prefault({}),
  stream: z.boolean().default(false),
});

const DEFAULT_TOKENS = 100;

export async function readTgiRequest(request: Request): Promise<TgiRequest> {
  const { inputs, parameters: given, stream } = await readBody(request, body);
  const samples = !isGreedyByFlag(given);
  const seed = given.seed ?? randomInt(2 ** 47);
  const settings = {
    temperature: samples ? given.temperature : 0,
    topK: given.top_k,
    topP: given.top_p,
    typicalP: given.typical_p,
    repetitionPenalty: given.repetition_penalty,
    frequencyPenalty: given.frequency_penalty,
    maxTokens: given.max_new_tokens ?? DEFAULT_TOKENS,
    stop: given.stop,
    strength: given.strength,
    seed: seed % 2 ** 52,
  };
  return {
    job: {
      prompt: { kind: 'raw', text: inputs },
      settings,
      unmarked: !given.watermark,
      topLogprobs: given.top_n_tokens || undefined,
    },
    lead: given.return_full_text ? inputs : '',
    details: given.details,
    seed: samples ? seed : null,
    stream,
  };
}

type SamplingFields = Pick<z.infer<typeof parameters>, 'do_sample' | 'temperature' | 'top_k' | 'top_p' | 'typical_p'>;

/** As in TGI, any sampling parameter turns sampling on. Unlike there, so does leaving `do_sample` out. */
export function isGreedyByFlag({ do_sample, temperature, top_k, top_p, typical_p }: SamplingFields): boolean {
  return do_sample === false && (temperature ?? top_k ?? top_p ?? typical_p) === undefined;
}
