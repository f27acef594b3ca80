import * as z from 'zod';
import { FiligreeError } from '../errors';

const between = (low: number, high: number): z.ZodNumber => {
  const message = `a number from ${low} to ${high}`;
  return z.number(message).min(low, message).max(high, message);
};
const share = z.number('a number above 0 and at most 1').gt(0).max(1);
const wholeFrom = (low: number): z.ZodInt => z.int(`a whole number, ${low} or more`).min(low);

export const STRENGTHS = ['natural', 'strong'] as const;
export type Strength = (typeof STRENGTHS)[number];

const samplingSettings = z.object({
  /** 0 is greedy. */
  temperature: between(0, 100),
  /** 0 keeps every token. */
  topK: wholeFrom(0),
  topP: share,
  minP: between(0, 1),
  typicalP: share,
  /** 0 allows any repeat. */
  noRepeatNgramSize: wholeFrom(0),
  repetitionPenalty: between(0.01, 100),
  frequencyPenalty: between(-2, 2),
  presencePenalty: between(-2, 2),
  stop: z.array(z.string('a list of texts that are not empty').min(1), 'a list of texts'),
  maxTokens: wholeFrom(1),
  /** The model may not end the text sooner than this. */
  minTokens: wholeFrom(0),
  /** Strong writing searches for a text that the key scores highly, in place of sampling. */
  strength: z.enum(STRENGTHS, '"natural" or "strong"'),
  /** Above 1, beam search replaces sampling. In strong writing, it replaces the usual number of beams. */
  numBeams: z.int('a whole number from 1 to 16').min(1).max(16),
  seed: z.int('a whole number').optional(),
});

export type SamplingSettings = z.infer<typeof samplingSettings>;

export const FALLBACK_SETTINGS: SamplingSettings = {
  temperature: 0.8,
  topK: 50,
  topP: 1,
  minP: 0,
  typicalP: 1,
  noRepeatNgramSize: 0,
  repetitionPenalty: 1,
  frequencyPenalty: 0,
  presencePenalty: 0,
  stop: [],
  maxTokens: 200,
  minTokens: 0,
  strength: 'natural',
  numBeams: 1,
};

/** Later layers win, and an undefined value leaves the earlier one. */
export function resolveSettings(...layers: readonly Partial<SamplingSettings>[]): SamplingSettings {
  const given = layers.flatMap((layer) => Object.entries<unknown>(layer)).filter(([, value]) => value !== undefined);
  const result = samplingSettings.safeParse({ ...FALLBACK_SETTINGS, ...Object.fromEntries(given) });
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new FiligreeError('bad-setting', `The ${flagOf(String(path[0]))} setting must be ${message}.`);
}

/** Such as "top-k" for topK. */
export function flagOf(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

const GENERATION_CONFIG_NAMES: Partial<Record<keyof SamplingSettings, string>> = {
  temperature: 'temperature',
  topK: 'top_k',
  topP: 'top_p',
  minP: 'min_p',
  typicalP: 'typical_p',
  noRepeatNgramSize: 'no_repeat_ngram_size',
  repetitionPenalty: 'repetition_penalty',
  frequencyPenalty: 'frequency_penalty',
  presencePenalty: 'presence_penalty',
  stop: 'stop_strings',
  maxTokens: 'max_new_tokens',
  minTokens: 'min_new_tokens',
};

/** Takes the usable values of a model's generation_config.json. `do_sample` and `num_beams` are left, since most marks need sampling. */
export function settingsFromGenerationConfig(config: Record<string, unknown>): Partial<SamplingSettings> {
  const entries = Object.entries(GENERATION_CONFIG_NAMES).flatMap(([name, theirs]): [string, unknown][] => {
    const value = name === 'stop' && typeof config[theirs] === 'string' ? [config[theirs]] : config[theirs];
    return samplingSettings.shape[name as keyof SamplingSettings].safeParse(value).success ? [[name, value]] : [];
  });
  return Object.fromEntries(entries);
}

export function isGreedy({ temperature, topK }: SamplingSettings): boolean {
  return temperature === 0 || topK === 1;
}

/** To a key, that is. Strong writing chooses among the likely tokens at any temperature. */
export function leavesNoChoice(settings: SamplingSettings): boolean {
  return settings.strength === 'strong' ? settings.topK === 1 : isGreedy(settings);
}
