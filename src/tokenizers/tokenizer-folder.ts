import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { FiligreeError, toFailure } from '../core/errors';
import type { JsonObject } from '../core/json';
import { type Key, marksTokens } from '../core/keys/key';
import type { ReadyKey } from '../core/keys/variants';
import { decodeText } from '../core/text/decode';
import {
  TABLES_REVISION,
  Tokenizer,
  type TokenizerFiles,
  type TokenizerTables,
  tokenizerTablesOf,
} from '../core/tokenizer/tokenizer';
import { cachePath, readCached, writeCached } from '../files/cache';
import { readJson, tokenizerFilesAmong } from './tokenizer-files';

/** A key as it crosses to the child: the front end has found its tokenizer on disk. */
export interface LocatedKey extends Key {
  readonly tokenizerFolder?: string;
  /** A folder in which the tokenizer's tables may be kept. */
  readonly tokenizerCache?: string;
}

export function openKey({ tokenizerFolder, tokenizerCache, ...key }: LocatedKey): ReadyKey {
  return tokenizerFolder === undefined
    ? key
    : { ...key, openTokenizer: openTokenizer(tokenizerFolder, tokenizerCache) };
}

/** A token scheme's key that names no tokenizer takes that of the model which writes. */
export function withTokenizerOr(key: LocatedKey, folder: string | undefined): LocatedKey {
  return marksTokens(key) ? { ...key, tokenizerFolder: key.tokenizerFolder ?? folder } : key;
}

const opened = new LRUCache<string, Tokenizer>({ max: 8 });

export function openTokenizer(folder: string, cache?: string): Tokenizer {
  const files = tokenizerFilesAmong((file) => existsSync(join(folder, file)), folder);
  const stamps = files
    .map((file) => statSync(join(folder, file)))
    .map((each) => [each.size, each.mtimeMs, each.ctimeMs]);
  const version = JSON.stringify([folder, files, stamps]);
  let tokenizer = opened.get(version);
  if (!tokenizer) opened.set(version, (tokenizer = load(folder, version, cache)));
  return tokenizer;
}

export function readTokenizerFiles(folder: string): TokenizerFiles {
  const has = (file: string): boolean => existsSync(join(folder, file));
  const optional = (file: string): JsonObject => (has(file) ? readJson(folder, file) : {});
  const [tokenizerConfig, modelConfig] = [optional('tokenizer_config.json'), optional('config.json')];
  const tokenizer = has('tokenizer.json') ? readJson(folder, 'tokenizer.json') : fromMergeList(folder, tokenizerConfig);
  return { tokenizer, tokenizerConfig, modelConfig };
}

function load(folder: string, version: string, cache: string | undefined): Tokenizer {
  try {
    return new Tokenizer(tablesOf(folder, version, cache));
  } catch (error) {
    if (error instanceof FiligreeError) throw error;
    const cause = toFailure(error).message.slice(0, 120);
    throw new FiligreeError(
      'bad-key',
      `The tokenizer in ${folder} cannot be loaded (${cause}). Replace it with a fresh copy.`,
    );
  }
}

function tablesOf(folder: string, version: string, cache: string | undefined): TokenizerTables {
  const path = cache && cachePath(cache, `${TABLES_REVISION} ${process.versions.v8} ${version}`);
  const kept = path && readCached(path);
  if (kept) return deserialize(kept) as TokenizerTables;
  const tables = tokenizerTablesOf(readTokenizerFiles(folder));
  if (path) writeCached(path, serialize(tables));
  return tables;
}

/** GPT-2's older layout, which is all that OPT has. */
function fromMergeList(folder: string, config: JsonObject): JsonObject {
  const vocab = readJson(folder, 'vocab.json');
  const merges = readMerges(join(folder, 'merges.txt'));
  const byteLevel = { type: 'ByteLevel', add_prefix_space: config.add_prefix_space === true };
  const special = ['bos_token', 'eos_token', 'pad_token', 'unk_token']
    .map((name) => (config[name] as JsonObject | undefined)?.content ?? config[name])
    .filter((content): content is string => typeof content === 'string' && content in vocab);
  const added = [...new Set(special)].map((content) => ({ id: vocab[content], content, special: true }));
  return {
    model: { type: 'BPE', vocab, merges },
    normalizer: null,
    post_processor: null,
    pre_tokenizer: byteLevel,
    decoder: byteLevel,
    added_tokens: added,
  };
}

/** A damaged list would still give tokens, but other ones, in which no mark is found. */
function readMerges(file: string): string[] {
  const merges = decodeText(readFileSync(file), file)
    .text.split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#version'));
  if (merges.length > 0 && merges.every((line) => /^\S+ \S+$/.test(line))) return merges;
  throw new FiligreeError('bad-key', `${file} is not a list of token pairs. Replace it with a fresh copy.`);
}
