import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { FiligreeError } from '../core/errors';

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
