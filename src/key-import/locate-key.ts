import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { FiligreeError } from '../core/errors';
import type { Key, KeyModel } from '../core/keys/key';
import { parseKeyFile } from '../core/keys/key-file';
import type { ModelSupply } from '../downloads/find-model';
import { isHubId, parseModelSource } from '../engines/model-source';
import { tokenizerFilesAmong } from '../tokenizers/tokenizer-files';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

/** Makes a folder absolute, so that the key means the same from anywhere. It is looked for under each of `bases`. */
export function withTokenizerAnchored<T extends KeyModel>(key: T, ...bases: readonly string[]): T {
  const { tokenizer } = key;
  if (!tokenizer) return key;
  const folders = bases
    .map((base) => parseModelSource(tokenizer, base))
    .flatMap((source) => (source.kind === 'folder' ? [source.path] : []));
  return { ...key, tokenizer: folders.find((folder) => existsSync(folder)) ?? folders.at(0) ?? tokenizer };
}

/** As `withTokenizerAnchored`, for a saved key: its fingerprint must not depend on where it was read from. */
export function anchorSavedKey(key: Key, ...bases: readonly string[]): Key {
  const anchored = withTokenizerAnchored(key, ...bases);
  const { tokenizer = '', tokenizerWrittenAs = tokenizer } = key;
  return anchored.tokenizer === key.tokenizer || isAbsolute(tokenizer) ? anchored : { ...anchored, tokenizerWrittenAs };
}

/** Refuses an anchored tokenizer that is no Hub id, and no folder with a tokenizer's files. */
export function requireTokenizerName(tokenizer: string): void {
  if (isHubId(tokenizer)) return;
  if (!existsSync(tokenizer)) {
    throw new FiligreeError(
      'bad-key',
      `The key's "tokenizer" ${tokenizer} is neither a folder nor a Hub id of the form owner/name. Correct it.`,
    );
  }
  tokenizerFilesAmong((file) => existsSync(join(tokenizer, file)), tokenizer);
}

export type TokenizerSupply = Pick<ModelSupply, 'store' | 'access' | 'download'>;

/**
 * Adds the folder of an anchored key's tokenizer. One from the Hub is downloaded once, without its model. Most keys
 * need no supply, so it is opened only for those.
 */
export async function locateKey(
  key: Key,
  openSupply: () => TokenizerSupply | Promise<TokenizerSupply>,
): Promise<LocatedKey> {
  const { tokenizer } = key;
  if (tokenizer === undefined) return key;
  requireTokenizerName(tokenizer);
  return { ...key, tokenizerFolder: isHubId(tokenizer) ? await findOnHub(tokenizer, await openSupply()) : tokenizer };
}

async function findOnHub(tokenizer: string, supply: TokenizerSupply): Promise<string> {
  const { store } = supply;
  const stored = await store.findTokenizer(tokenizer);
  if (stored) return stored;
  const hub = await supply.access(tokenizer);
  const plan = await store.planTokenizer(tokenizer, hub).catch((error: unknown) => {
    if (!hub.offline) throw error;
    throw new FiligreeError(
      'bad-key',
      `The tokenizer of ${tokenizer} is not downloaded, and HF_HUB_OFFLINE is set. Unset it, or name a folder as the key's "tokenizer".`,
    );
  });
  await supply.download(plan, hub);
  return plan.folder;
}

/** A tokenizer's folder is looked for beside the file, and then in the working folder. */
export function keyFromFile(bytes: Uint8Array, path: string): Key {
  return anchorSavedKey(parseKeyFile(bytes, path), dirname(resolve(path)), process.cwd());
}

/** Whether a key was given in place of its path. An error must not repeat that. */
export function looksLikeSecret(path: string): boolean {
  return /^\s*\{|^[0-9a-f]{32}$/i.test(path) && !path.endsWith('.json');
}
