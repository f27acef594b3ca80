import { FiligreeError, toFailure } from '../core/errors';

const CAUSES: Readonly<Partial<Record<string, string>>> = {
  ENOENT: 'does not exist. Check the path.',
  ENOTDIR: 'does not exist. Check the path.',
  EACCES: 'cannot be read: permission denied. Check its permissions.',
  EPERM: 'cannot be read: permission denied. Check its permissions.',
  EISDIR: 'is a folder that cannot be read here. Name a file.',
};

export function explainFileError(error: unknown, path: string): FiligreeError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? `cannot be read: ${toFailure(error).message}`;
  return new FiligreeError('bad-input', `${path} ${cause}`);
}

const WRITE_CAUSES: Readonly<Partial<Record<string, string>>> = {
  ENOENT: 'its folder does not exist. Check the path.',
  ENOTDIR: 'its folder does not exist. Check the path.',
  EEXIST: 'a file of that name is in the way. Choose another name.',
  EACCES: 'permission denied. Choose another place.',
  EPERM: 'permission denied. Choose another place.',
  EBUSY: 'another program holds it. Close that program, or choose another name.',
  EROFS: 'the disk is read-only. Choose another place.',
  EISDIR: 'it is a folder. Name a file.',
  ENOSPC: 'the disk is full. Free some space.',
};

export function explainWriteError(error: unknown, path: string): FiligreeError {
  const cause = WRITE_CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? toFailure(error).message;
  return new FiligreeError('bad-input', `${path} cannot be written: ${cause}`);
}
