// A key file with a relative tokenizer has one fingerprint wherever it lies, so the store must tell its copies apart.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fingerprintOf, type Key, tiedToFolder } from '../../core/keys/key';
import { holdsTokenizer, tokenizerFilesAmong } from '../../tokenizers/tokenizer-files';

/** What to store for a key that is added. It has the fingerprint of a stored or missing key if it is that key. */
export function keyToStore(key: Key, stored: readonly Key[], missing: readonly string[]): Key {
  const storedAs = (each: Key): Key | undefined => stored.find((other) => fingerprintOf(other) === fingerprintOf(each));
  // Version 0.1 stored every key so.
  const tied = tiedToFolder(key);
  if (storedAs(tied) || missing.includes(fingerprintOf(tied))) return storedAs(tied) ?? tied;
  const twin = storedAs(key);
  if (!twin || twin.tokenizer === key.tokenizer) return twin ?? key;
  const [there, here] = [contentsOf(twin), contentsOf(key)];
  if (there === undefined) return { ...key, name: twin.name };
  // One secret beside two models' tokenizers makes two marks.
  return here?.equals(there) ? twin : tied;
}

function contentsOf({ tokenizer: folder = '' }: Key): Buffer | undefined {
  const has = (file: string): boolean => existsSync(join(folder, file));
  if (!holdsTokenizer(has)) return undefined;
  return Buffer.concat(tokenizerFilesAmong(has, folder).map((file) => readFileSync(join(folder, file))));
}
