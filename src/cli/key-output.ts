import type { Key } from '../core/keys/key';
import { formatKeyFile } from '../core/keys/key-file';
import { createSecretFile } from '../files/replace-file';
import { STDIN } from './inputs';
import { print } from './terminal';

export const OUT_OPTION = [
  '--out <file>',
  'a new file that only you can read; without this, the key is printed',
] as const;

export function outputKey(key: Key, out?: string): Promise<void> {
  return outputSecret(formatKeyFile(key), out);
}

export async function outputSecret(text: string, out: string = STDIN): Promise<void> {
  if (out === STDIN) print(text);
  else await createSecretFile(out, text);
}
