// Turns the configuration files of other systems into keys, and back.
import { stringify } from 'lossless-json';
import { FiligreeError } from '../errors';
import { isJsonObject, type JsonObject } from '../json';
import { SCHEME_NAMES, schemeNamed } from '../schemes';
import type { Key } from './key';

export interface ForeignConfig {
  /** The schemes that it fits best. With more than one, the user must choose. */
  readonly schemes: readonly string[];
  readonly params: JsonObject;
  /** The model that the file names, if any. */
  readonly model?: string;
  /** It is the config.json of a trained Bayesian detector, whose weights lie beside it. */
  readonly hasWeights: boolean;
}

export function recogniseConfig(config: JsonObject, source: string): ForeignConfig {
  if (!('watermarking_config' in config || 'transformers_version' in config)) {
    return { schemes: bestFits(config), params: config, hasWeights: false };
  }
  const params = config.watermarking_config;
  if (!isJsonObject(params)) {
    throw new FiligreeError(
      'bad-key',
      `${source} has no "watermarking_config", so it sets no watermark. Import the file that does.`,
    );
  }
  return {
    schemes: ['ngram_len' in params ? 'transformers-synthid' : 'transformers-greenlist'],
    params,
    model: typeof config.model_name === 'string' ? config.model_name : undefined,
    hasWeights: 'watermarking_depth' in config,
  };
}

/** Schemes that accept the whole file come first. Failing those, the nearest one can name the field that is wrong. */
function bestFits(config: JsonObject): string[] {
  const params = Object.fromEntries(
    Object.entries(config).filter(([name]) => name !== 'device' && name !== 'vocab_size'),
  );
  const fits = SCHEME_NAMES.map(schemeNamed).map(({ name, signature, params: schema }) => {
    const shared = signature.filter((field) => field in params).length;
    return { name, fit: shared > 0 && schema.safeParse(params).success ? 100 + shared : shared };
  });
  const best = Math.max(1, ...fits.map(({ fit }) => fit));
  return fits.filter(({ fit }) => fit === best).map(({ name }) => name);
}

export const ENGINES = ['vllm', 'sglang', 'transformers'];

/** An engine runs only its own schemes, so a key of another cannot be turned into one. */
export function formatForEngine({ name, scheme, params }: Key, engine: string): string {
  const config = schemeNamed(scheme).engineConfig;
  if (config?.engine === engine) return `${stringify(config.write(params), undefined, 2)}\n`;
  const own = SCHEME_NAMES.filter((each) => schemeNamed(each).engineConfig?.engine === engine);
  throw new FiligreeError(
    'bad-key',
    `The key "${name}" is for ${scheme}, which ${engine} cannot write. Make one with --scheme ${own.join(' or ')}.`,
  );
}
