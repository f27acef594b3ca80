import { FiligreeError } from '../core/errors';
import { type Key, marksTokens } from '../core/keys/key';
import { checkKeyFileSize } from '../core/keys/key-file';
import { variantsOf } from '../core/keys/variants';
import { isHubId } from '../engines/model-source';
import { cacheFolder } from '../files/cache';
import { keyFromFile, locateKey as locateWith, looksLikeSecret, withTokenizerAnchored } from '../key-files/locate-key';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { readLimited } from './inputs';

/** `tokenizer` is for a key that needs one and names none. */
export async function readKey(path: string, tokenizer?: string): Promise<Key> {
  const key = keyFromFile(await readSecretFile(path), path);
  return marksTokens(key) && key.tokenizer === undefined && tokenizer !== undefined
    ? withTokenizerAnchored({ ...key, tokenizer }, process.cwd())
    : key;
}

export function readSecretFile(path: string): Promise<Buffer> {
  if (looksLikeSecret(path)) {
    throw new FiligreeError(
      'bad-key',
      'Give the path of a key file, not the key itself: other programs can see arguments.',
    );
  }
  return readLimited(path, checkKeyFileSize);
}

export async function locateKey(key: Key): Promise<LocatedKey> {
  const { tokenizerFolder } = await locateWith(key, async () => (await import('./model')).terminalSupply());
  return tokenizerFolder === undefined ? key : keyWithFolder(key, tokenizerFolder);
}

function keyWithFolder(key: Key, tokenizerFolder: string | undefined): LocatedKey {
  return { ...key, tokenizerFolder, tokenizerCache: cacheFolder('tokenizers') };
}

/** Ids need no tokenizer, so one is fetched only for the vocabulary size. One at hand also gives the special tokens. */
export async function locateKeyForIds(key: Key): Promise<LocatedKey> {
  const { tokenizer } = key;
  if (tokenizer === undefined || needsVocabularySize(key)) return locateKey(key);
  if (isHubId(tokenizer))
    return keyWithFolder(
      key,
      await (await import('../downloads/model-store')).userModelStore().findTokenizer(tokenizer),
    );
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
