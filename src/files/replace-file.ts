import { randomBytes } from 'node:crypto';
import { chmod, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FiligreeError } from '../core/errors';
import { explainWriteError } from './file-errors';

const OWNER_ONLY = 0o600;

/**
 * Lets `write` fill a draft beside `path`, which takes its place only if `write` succeeds. So `path` holds either
 * all of its old bytes or all of the new ones. With no `mode`, it keeps its permissions.
 */
export async function replaceFile<T>(path: string, write: (draft: string) => Promise<T>, mode?: number): Promise<T> {
  const target = await realpath(path).catch(() => path);
  const draft = `${target}.${randomBytes(4).toString('hex')}.part`;
  const old = await stat(target).catch(() => undefined);
  mode ??= old?.isFile() ? old.mode : undefined;
  try {
    // Whoever opens the draft while it is readable can go on reading it.
    const file = await open(draft, 'wx', mode === undefined ? undefined : OWNER_ONLY);
    const result = await write(draft)
      .then((written) => file.sync().then(() => written))
      .finally(() => file.close());
    // Some disks, such as a FAT stick, have no permissions.
    if (mode !== undefined) await chmod(draft, mode).catch(() => undefined);
    await renamePatiently(draft, target);
    return result;
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error instanceof Error && 'syscall' in error ? explainWriteError(error, path) : error;
  }
}

export function saveFile(path: string, content: string | Uint8Array): Promise<void> {
  return replaceFile(path, (draft) => writeFile(draft, content));
}

/** Only its owner can read it, whatever was there before. */
export function saveSecretFile(path: string, content: string): Promise<void> {
  return replaceFile(path, (draft) => writeFile(draft, content), OWNER_ONLY);
}

/** As `saveSecretFile`, but it never replaces anything. */
export async function createSecretFile(path: string, content: string): Promise<void> {
  try {
    await writeFile(path, content, { flag: 'wx', mode: OWNER_ONLY, flush: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall !== 'open') await rm(path, { force: true }).catch(() => undefined);
    throw explainWriteError(error, path);
  }
}

const HELD_CODES = ['EPERM', 'EACCES', 'EBUSY'];
const LONGEST_PAUSE_MS = 3000;

/** On Windows and its shares, a virus scanner or an indexer holds a new file for a moment. This waits five seconds. */
export async function renamePatiently(from: string, to: string): Promise<void> {
  for (let pauseMs = 10; ; pauseMs *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (pauseMs > LONGEST_PAUSE_MS || !HELD_CODES.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      await sleep(pauseMs);
    }
  }
}

export async function requireSafeDestination(input: string, output: string, overwriteInput: boolean): Promise<void> {
  await requireReplaceable(output);
  if (!overwriteInput && (await isSameFile(input, output))) {
    throw new FiligreeError('bad-input', `${output} is the input itself. Name another file, or add --overwrite.`);
  }
}

/** A finished draft is renamed into place, which would remove a pipe or a device. */
export async function requireReplaceable(path: string): Promise<void> {
  if ((await stat(path).catch(() => undefined))?.isFile() === false)
    throw new FiligreeError('bad-input', `${path} is not a regular file. Name a file to write.`);
}

/** Comparing the files themselves sees through links, and through names that differ only in case. */
export async function isSameFile(first: string, second: string): Promise<boolean> {
  const [a, b] = await Promise.all([first, second].map((path) => stat(path, { bigint: true }).catch(() => undefined)));
  return a && b ? a.dev === b.dev && a.ino === b.ino : resolve(first) === resolve(second);
}
