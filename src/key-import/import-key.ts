import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FiligreeError } from '../core/errors';
import { isJsonObject } from '../core/json';
import { recogniseConfig } from '../core/keys/foreign-config';
import { type Key, type KeyModel, tiedToFolder, validateKey } from '../core/keys/key';
import { parseSecretJson } from '../core/keys/key-file';
import { parseSavedWeights } from '../core/schemes/synthid/bayesian';
import { holdsTokenizer } from '../tokenizers/tokenizer-files';
import { anchorSavedKey, withTokenizerAnchored } from './locate-key';

export interface ImportRequest {
  readonly bytes: Uint8Array;
  /** Names the file in errors. */
  readonly source: string;
  /** Where the file lies. Paths in it, a tokenizer and weights are looked for there. */
  readonly folder: string;
  /** These replace what the file says. */
  readonly given: KeyModel & { readonly name?: string; readonly scheme?: string };
  readonly readFile: (path: string) => Promise<Uint8Array>;
  /** Asked when the file fits several schemes. */
  readonly chooseScheme: (schemes: readonly string[]) => Promise<string>;
}

/** Takes a key file, or the configuration that another system was given. */
export async function importKey(request: ImportRequest): Promise<Key> {
  const { source, folder } = request;
  const value = parseSecretJson(request.bytes, source);
  const isKeyFile = !isJsonObject(value) || 'filigree' in value || 'params' in value;
  const found = isKeyFile ? validateKey(value, source) : await fromConfig(value, request);
  const given = Object.entries(request.given).filter(([name, field]) => field !== undefined && name !== 'scheme');
  const key = validateKey({ ...found, ...Object.fromEntries(given) }, source);
  const keepsTokenizer = isKeyFile && request.given.tokenizer === undefined;
  return keepsTokenizer ? anchorSavedKey(key, folder) : withTokenizerAnchored(tiedToFolder(key), folder);
}

async function fromConfig(config: Record<string, unknown>, request: ImportRequest): Promise<object> {
  const { source, folder, given, readFile } = request;
  const { schemes, params, model, hasWeights } = recogniseConfig(config, source);
  if (schemes.length === 0 && given.scheme === undefined) {
    throw new FiligreeError(
      'bad-key',
      `${source} is neither a key file nor a watermark configuration that Filigree knows. Choose another file.`,
    );
  }
  const { key_file: keyFile, ...rest } = params;
  if (typeof keyFile === 'string' && rest.key === undefined) {
    rest.key = Buffer.from(await readFile(resolve(folder, keyFile)))
      .toString()
      .trim();
  }
  if (hasWeights) {
    const path = join(folder, 'model.safetensors');
    rest.bayesian = parseSavedWeights(await readFile(path), path);
  }
  const scheme = given.scheme ?? (schemes.length > 1 ? await request.chooseScheme(schemes) : schemes[0]);
  const tokenizer = holdsTokenizer((file) => existsSync(join(folder, file))) ? folder : model;
  return { filigree: 1, name: scheme, scheme, params: rest, tokenizer };
}
