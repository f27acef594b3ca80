// The settings of a config file: MarkMyWords' own, with its defaults, and those that Filigree adds.
import { LineCounter, parseDocument } from 'yaml';
import * as z from 'zod';
import { STRENGTHS } from '../../core/generation/settings';
import { FiligreeError } from '../../core/errors';
import { isJsonObject, type JsonObject } from '../../core/json';
import { flag, real, share, whole } from '../../core/schemes/seeded/fields';
import { groupBy } from '../group-by';

const text = z.string('must be text').min(1, 'must not be empty');
const listOf = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  z.preprocess((value): unknown => (Array.isArray(value) ? value : [value]), z.array(item));
const someOf = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  listOf(item).refine(({ length }) => length > 0, 'must not be empty');

export const temperature = real(0, 100);

const ENTRY = 'must be a path, a scheme\'s name, or a mapping with one of "scheme", "key" and "module"';
const entry = z.preprocess(
  (value) => (typeof value === 'string' ? { path: value } : value),
  z
    .strictObject(
      {
        path: text.optional(),
        scheme: text.optional(),
        key: text.optional(),
        module: text.optional(),
        name: text.optional(),
        params: z.record(z.string(), z.unknown(), 'must be a mapping').optional(),
        temperatures: someOf(temperature).optional(),
        pvalue: share.optional(),
        strength: z.enum(STRENGTHS, 'must be natural or strong').optional(),
      },
      ENTRY,
    )
    .refine(({ path, scheme, key, module }) => [path, scheme, key, module].filter(Boolean).length === 1, ENTRY)
    .refine(({ scheme, params }) => scheme !== undefined || !params, 'takes "params" only with "scheme"'),
);
export type EntrySetting = z.output<typeof entry>;

const PAIR = 'must be a list of pairs of numbers';
const fields = {
  model: text.optional(),
  engine: text.optional(),
  watermark: someOf(entry).default([{ path: 'watermark_specs' }]),
  max_new_tokens: whole(1, 100_000).default(1024),
  num_return_sequences: whole(1, 1000).default(1),
  baseline: flag.default(true),
  seed: whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER).default(0),
  huffman_coding: text.optional(),
  paraphrase: flag.default(false),
  misspellings: text.optional(),
  threads: whole(1, 1024).optional(),
  quality_metric: text.default('llm'),
  results: text.default('results'),
  threshold: real(0, 1).default(0.8),
  hull_axis: listOf(someOf(text)).default([['generator'], ['rng']]),
  aggregate_thresholds: z
    .array(z.tuple([z.number(PAIR), z.number(PAIR)], PAIR), PAIR)
    .default(
      [1, 0.8, -1].flatMap((robustness): [number, number][] => [0.02, 0.1].map((quality) => [quality, robustness])),
    ),

  server: text.optional(),
  judge: z
    .strictObject({ model: text.optional(), server: text.optional() }, 'must be a mapping with "model" or "server"')
    .optional(),
  tasks: someOf(text).default(['prose']),
  texts: whole(1, 100_000).optional(),
  temperatures: someOf(temperature).default([1]),
  min_new_tokens: whole(0, 100_000).default(0),
  top_k: whole(0, 2 ** 24).default(0),
  top_p: real(1e-6, 1).default(1),
  pvalue: share.default(0.02),
  tests: listOf(text).default([]),
  attacks: listOf(text).optional(),
  attack_share: real(0, 1).default(0.34),
  human_text: text.optional(),
};
const settings = z.object(fields);
export type Settings = z.output<typeof settings>;

const UNUSED: Readonly<Record<string, readonly string[]>> = {
  'Filigree places and batches the work itself': [
    'devices',
    'distributed',
    'hf_batch_size',
    'gpu_memory_utilization',
    'dtype',
    'trust_remote_code',
    'detections_per_gpu',
    'detect_threads',
    'translate_processes',
  ],
  'paraphrases and translations come from the model under test': [
    'dipper_processes',
    'openai_processes',
    'openai_key',
    'openai_parallelism',
  ],
  'a run keeps all its files in "results", and resumes from them': [
    'done_tasks',
    'output',
    'output_file',
    'input_file',
    'load_from_save',
  ],
  'Filigree has no such mode': ['validation', 'logprobs', 'code_config'],
};

export function parseSettings(yaml: string, source: string): { settings: Settings; warnings: string[] } {
  // As in MarkMyWords, null and an empty text leave a setting at its default.
  const given = Object.entries(parseYaml(yaml, source)).filter(
    ([, value]) => value !== null && value !== '' && value !== 'None',
  );
  const result = settings.safeParse(Object.fromEntries(given));
  if (!result.success) {
    const [issue] = result.error.issues;
    const problem =
      issue.code === 'unrecognized_keys' ? `has the unknown field "${issue.keys[0].slice(0, 20)}"` : issue.message;
    throw new FiligreeError('bad-input', `In ${source}, "${issue.path.join('.')}" ${problem}. Correct it.`);
  }
  const unused = groupBy(
    given.map(([name]) => name).filter((name) => !Object.hasOwn(fields, name)),
    (name) => Object.keys(UNUSED).find((reason) => UNUSED[reason].includes(name)) ?? 'there is no such setting',
  );
  const warnings = [...unused].map(
    ([reason, names]) => `Not used: ${names.map((name) => name.slice(0, 30)).join(', ')} (${reason}).`,
  );
  return { settings: result.data, warnings };
}

function parseYaml(yaml: string, source: string): JsonObject {
  const refuse = (cause: string): never => {
    throw new FiligreeError('bad-input', `${source} is not a lab config: ${cause}. Correct it.`);
  };
  const lineCounter = new LineCounter();
  // The library's messages can quote the text, which may hold an API key.
  const document = parseDocument(yaml.replace(/\r\n?/g, '\n'), {
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const [error] = document.errors;
  if (error)
    refuse(
      `line ${lineCounter.linePos(error.pos[0]).line} is not valid YAML (${error.code.toLowerCase().replaceAll('_', ' ')})`,
    );
  let value: unknown;
  try {
    value = document.toJS();
  } catch {
    refuse('its aliases cannot be resolved');
  }
  return isJsonObject(value) ? value : refuse(value === null ? 'it is empty' : 'it is not a mapping of settings');
}
