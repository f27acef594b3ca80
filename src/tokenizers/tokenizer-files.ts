import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FiligreeError } from '../core/errors';
import type { JsonObject } from '../core/json';

export const MODEL_CURE = 'Replace the folder with a fresh copy, or choose another model.';

const LAYOUTS = [['tokenizer.json'], ['vocab.json', 'merges.txt']];
/** The model's config.json gives its vocabulary size. */
const HELPFUL = ['tokenizer_config.json', 'config.json'];

export function holdsTokenizer(has: (file: string) => boolean): boolean {
  return LAYOUTS.some((layout) => layout.every(has));
}

/** The files that reading tokens takes, out of those in a folder or a Hub repository. */
export function tokenizerFilesAmong(has: (file: string) => boolean, place: string): string[] {
  const layout = LAYOUTS.find((files) => files.every(has));
  if (layout) return [...layout, ...HELPFUL.filter(has)];
  throw new FiligreeError(
    'bad-key',
    `There is no tokenizer.json in ${place}. Set the key's "tokenizer" to a folder or Hub id that has one.`,
  );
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
