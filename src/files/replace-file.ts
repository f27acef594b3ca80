import { randomBytes } from 'node:crypto';
import { chmod, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { FiligreeError } from '../core/errors';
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

export async function checkDestination(input: string, output: string, overwriteInput: boolean): Promise<void> {
  await checkIsReplaceable(output);
  if (!overwriteInput && (await isSameFile(input, output))) {
    throw new FiligreeError('bad-input', `${output} is the input itself. Name another file, or add --overwrite.`);
  }
}

/** A finished draft is renamed into place, which would remove a pipe or a device. */
export async function checkIsReplaceable(path: string): Promise<void> {
  if ((await stat(path).catch(() => undefined))?.isFile() === false)
    throw new FiligreeError('bad-input', `${path} is not a regular file. Name a file to write.`);
}

/** Comparing the files themselves sees through links, and through names that differ only in case. */
export async function isSameFile(first: string, second: string): Promise<boolean> {
  const [a, b] = await Promise.all([first, second].map((path) => stat(path, { bigint: true }).catch(() => undefined)));
  return a && b ? a.dev === b.dev && a.ino === b.ino : resolve(first) === resolve(second);
}
