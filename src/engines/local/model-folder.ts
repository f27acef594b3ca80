import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FiligreeError } from '../../core/errors';
import type { JsonObject } from '../../core/json';
import { graphPath, pickQuantisation, type Quantisation, type QuantisationChoice } from '../quantisation';

/** A model in the layout that transformers.js reads. */
export interface ModelFolder {
  readonly path: string;
  readonly quantisation: Quantisation;
  readonly config: JsonObject;
  readonly generationConfig: JsonObject;
  readonly tokenizer: JsonObject;
  readonly tokenizerConfig: JsonObject;
}

export const REQUIRED_FILES = ['config.json', 'tokenizer.json', 'tokenizer_config.json'];
export const OPTIONAL_FILES = ['generation_config.json', 'chat_template.jinja'];
export const MODEL_CURE = 'Replace the folder with a fresh copy, or choose another model.';

/** Names what is missing or damaged before any native code runs. */
export function readModelFolder(path: string, choice: QuantisationChoice): ModelFolder {
  const has = (file: string): boolean => existsSync(join(path, file));
  if (!existsSync(path)) {
    throw new FiligreeError('model-missing', `The model folder ${path} does not exist. Choose another model.`);
  }
  const missing = REQUIRED_FILES.find((file) => !has(file));
  if (missing) throw new FiligreeError('model-missing', `The model in ${path} has no ${missing}. ${MODEL_CURE}`);

  const tokenizerConfig = readJson(path, 'tokenizer_config.json');
  if (has('chat_template.jinja')) {
    tokenizerConfig.chat_template = readFileSync(join(path, 'chat_template.jinja'), 'utf8');
  }
  return {
    path,
    quantisation: pickQuantisation(choice, (quantisation) => has(graphPath(quantisation)), path),
    config: readJson(path, 'config.json'),
    generationConfig: has('generation_config.json') ? readJson(path, 'generation_config.json') : {},
    tokenizer: readJson(path, 'tokenizer.json'),
    tokenizerConfig,
  };
}

export function readJson(folder: string, file: string): JsonObject {
  try {
    const value: unknown = JSON.parse(readFileSync(join(folder, file), 'utf8').replace(/^\ufeff/, ''));
    if (typeof value === 'object' && value !== null) return value as JsonObject;
  } catch {
    // Reported below, as for JSON of the wrong shape.
  }
  throw new FiligreeError('model-corrupt', `${join(folder, file)} cannot be read as a JSON object. ${MODEL_CURE}`);
}
