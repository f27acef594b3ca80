import { randomBytes } from 'node:crypto';
import { chmod, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { explainWriteError } from './file-errors';

/**
 * Lets `write` fill a draft beside `path`, which takes its place only if `write` succeeds. So `path` holds either
 * all of its old bytes or all of the new ones.
 */
export async function replaceFile<T>(path: string, write: (draft: string) => Promise<T>): Promise<T> {
  const target = await realpath(path).catch(() => path);
  const draft = `${target}.${randomBytes(4).toString('hex')}.part`;
  try {
    const file = await open(draft, 'wx');
    const result = await write(draft)
      .then((written) => file.sync().then(() => written))
      .finally(() => file.close());
    const old = await stat(target).catch(() => undefined);
    if (old?.isFile()) await chmod(draft, old.mode);
    await rename(draft, target);
    return result;
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error instanceof Error && 'syscall' in error ? explainWriteError(error, path) : error;
  }
}

export function saveFile(path: string, content: string | Uint8Array): Promise<void> {
  return replaceFile(path, (draft) => writeFile(draft, content));
}
