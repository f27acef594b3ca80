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
