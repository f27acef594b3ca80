// Callers need not use TypeScript, so nothing that they pass is taken on trust.
import { FiligreeError } from '../core/errors';
import { type Key, validateKey } from '../core/keys/key';
import { hubAccessFrom } from '../downloads/hub-client';
import { userModelStore } from '../downloads/model-store';
import { locateTokenizer } from '../key-files/locate-key';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';

export function checkArgument(isRight: boolean, cure: string): asserts isRight {
  if (!isRight) throw new FiligreeError('bad-input', cure);
}

export function checkedKey(given: unknown): Key {
  if (typeof given !== 'object' || given === null || given instanceof Promise)
    throw new FiligreeError('bad-key', 'A key is needed here. Get one from createKey(), or from await loadKey().');
  return validateKey(given, 'The object');
}

export async function locateKey(given: unknown, mayDownload: boolean = false): Promise<LocatedKey> {
  const key = checkedKey(given);
  const { tokenizer } = key;
  if (tokenizer === undefined) return key;
  const store = userModelStore();
  const absent = `The tokenizer of ${tokenizer} is not downloaded. Run "filigree detect" with this key once, or name a folder as the key's "tokenizer".`;
  const tokenizerFolder = await locateTokenizer(tokenizer, {
    store,
    access: () =>
      mayDownload ? Promise.resolve(hubAccessFrom(process.env)) : Promise.reject(new FiligreeError('bad-key', absent)),
    download: (plan, access) => store.download(plan, access, () => undefined),
  });
  return { ...key, tokenizerFolder };
}
