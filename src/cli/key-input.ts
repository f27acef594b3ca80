import { dirname, resolve } from 'node:path';
import { FiligreeError } from '../core/errors';
import { type Key, marksTokens } from '../core/keys/key';
import { checkKeyFileSize, parseKeyFile } from '../core/keys/key-file';
import { variantsOf } from '../core/keys/variants';
import { isHubId } from '../engines/model-source';
import { checkTokenizer, withTokenizerAnchored } from '../engines/tokenizers/locate-tokenizer';
import type { LocatedKey } from '../engines/tokenizers/tokenizer-folder';
import { cacheFolder } from '../files/cache';
import { readLimited } from './inputs';

/** `tokenizer` is for a key that needs one and names none. */
export async function readKey(path: string, tokenizer?: string): Promise<Key> {
  const key = parseKeyFile(await readSecretFile(path), path);
  if (key.tokenizer !== undefined) return withTokenizerAnchored(key, dirname(resolve(path)), process.cwd());
  return marksTokens(key) && tokenizer !== undefined
    ? withTokenizerAnchored({ ...key, tokenizer }, process.cwd())
    : key;
}

export function readSecretFile(path: string): Promise<Buffer> {
  // Repeating the argument in an error would print the secret.
  if (/^\s*\{|^[0-9a-f]{32}$/i.test(path) && !path.endsWith('.json')) {
    throw new FiligreeError(
      'bad-key',
      'Give the path of a key file, not the key itself: other programs can see arguments.',
    );
  }
  return readLimited(path, checkKeyFileSize);
}

export async function locateKey(key: Key): Promise<LocatedKey> {
  const { tokenizer } = key;
  if (tokenizer === undefined) return key;
  checkTokenizer(tokenizer);
  return keyWithFolder(
    key,
    isHubId(tokenizer) ? await (await import('./model')).obtainTokenizer(tokenizer) : tokenizer,
  );
}

function keyWithFolder(key: Key, tokenizerFolder: string | undefined): LocatedKey {
  return { ...key, tokenizerFolder, tokenizerCache: cacheFolder('tokenizers') };
}

/** Ids need no tokenizer, so one is fetched only for the vocabulary size. One at hand also gives the special tokens. */
export async function locateKeyForIds(key: Key): Promise<LocatedKey> {
  const { tokenizer } = key;
  if (tokenizer === undefined || needsVocabularySize(key)) return locateKey(key);
  if (isHubId(tokenizer))
    return keyWithFolder(key, await (await import('./model')).modelStore().findTokenizer(tokenizer));
  return locateKey(key).catch(() => key);
}

function needsVocabularySize(key: Key): boolean {
  try {
    variantsOf(key);
    return false;
  } catch {
    return true;
  }
}
