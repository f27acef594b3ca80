import { version } from '../../package.json';
import { FiligreeError } from '../core/errors';
import type { Signer } from '../core/export/signed-result';
import { type Key, marksTokens } from '../core/keys/key';
import { requireKeyFileSize } from '../core/keys/key-file';
import { normalTags, parseTags, requireTakesTags } from '../core/keys/tags';
import { variantsOf } from '../core/keys/variants';
import { decodeText } from '../core/text/decode';
import { isHubId } from '../engines/model-source';
import { cacheFolder } from '../files/cache';
import { keyFromFile, locateKey as locateWith, looksLikeSecret, withTokenizerAnchored } from '../key-import/locate-key';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import { nameOf, readLimited, readText } from './inputs';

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
  return readLimited(path, requireKeyFileSize);
}

export interface TagOptions {
  readonly tag?: readonly string[];
  readonly tags?: string;
}

export async function readTags({ tag = [], tags }: TagOptions, keys: readonly Key[]): Promise<string[] | undefined> {
  if (tag.length === 0 && tags === undefined) return undefined;
  requireTakesTags(keys);
  const listed = tags === undefined ? [] : parseTags(await readText(tags), nameOf(tags));
  return tag.length === 0 ? listed : normalTags([...tag, ...listed]);
}

export async function readSigner(path: string | undefined): Promise<Signer | undefined> {
  if (path === undefined) return undefined;
  const [{ Signer }, pem] = await Promise.all([import('../core/export/signed-result'), readKeyText(path)]);
  return new Signer(pem, path, version);
}

export async function readKeyText(path: string): Promise<string> {
  return decodeText(await readSecretFile(path), path).text;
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
