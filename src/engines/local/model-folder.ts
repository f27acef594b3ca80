import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { FiligreeError } from '../../core/errors';
import type { JsonObject } from '../../core/json';
import { MODEL_CURE, readJson } from '../../tokenizers/tokenizer-files';
import {
  type GraphFiles,
  graphsAmong,
  noWeightsError,
  pickQuantisation,
  type Quantisation,
  type QuantisationChoice,
} from '../graph-files';

/** A model that is ready to run. */
export interface ModelFolder {
  readonly path: string;
  readonly quantisation: Quantisation;
  readonly graphs: GraphFiles;
  readonly config: JsonObject;
  readonly generationConfig: JsonObject;
  readonly tokenizer: JsonObject;
  readonly tokenizerConfig: JsonObject;
}

export const REQUIRED_FILES = ['config.json', 'tokenizer.json'];
export const OPTIONAL_FILES = ['tokenizer_config.json', 'generation_config.json', 'chat_template.jinja'];

/** Names what is missing or damaged before any native code runs. */
export function readModelFolder(path: string, choice: QuantisationChoice): ModelFolder {
  const files = listModelFolder(path);
  const graphs = graphsAmong(files);
  if (graphs.size === 0) throw noWeightsError(files, path);
  const missing = REQUIRED_FILES.find((file) => !files.includes(file));
  if (missing) throw new FiligreeError('model-missing', `The model in ${path} has no ${missing}. ${MODEL_CURE}`);

  const optional = (file: string): JsonObject => (files.includes(file) ? readJson(path, file) : {});
  const tokenizerConfig = optional('tokenizer_config.json');
  if (files.includes('chat_template.jinja')) {
    tokenizerConfig.chat_template = readFileSync(join(path, 'chat_template.jinja'), 'utf8');
  }
  const quantisation = pickQuantisation(choice, [...graphs.keys()], path);
  return {
    path,
    quantisation,
    graphs: graphs.get(quantisation) as GraphFiles,
    config: readJson(path, 'config.json'),
    generationConfig: optional('generation_config.json'),
    tokenizer: readJson(path, 'tokenizer.json'),
    tokenizerConfig,
  };
}

/** Its files and those in onnx/, named as the Hub lists them. */
export function listModelFolder(path: string): string[] {
  if (!existsSync(path)) {
    throw new FiligreeError('model-missing', `The model folder ${path} does not exist. Choose another model.`);
  }
  if (!statSync(path).isDirectory()) {
    if (/\.gguf$/i.test(path)) throw noWeightsError([path], path);
    throw new FiligreeError(
      'model-missing',
      `${path} is a file. Choose the folder that holds the model's config.json.`,
    );
  }
  const inner = statSync(join(path, 'onnx'), { throwIfNoEntry: false })?.isDirectory()
    ? readdirSync(join(path, 'onnx'))
    : [];
  return [...readdirSync(path), ...inner.map((file) => `onnx/${file}`)];
}
