import { stat } from 'node:fs/promises';
import { FiligreeError } from '../core/errors';

export async function checkDestination(input: string, output: string, overwriteInput: boolean): Promise<void> {
  const [from, to] = await Promise.all(
    [input, output].map((path) => stat(path, { bigint: true }).catch(() => undefined)),
  );
  if (!to) return;
  if (!to.isFile()) throw new FiligreeError('bad-input', `${output} is not a regular file. Name a file to write.`);
  // Comparing the files themselves sees through links, and through names that differ only in case.
  if (!overwriteInput && from?.dev === to.dev && from.ino === to.ino) {
    throw new FiligreeError('bad-input', `${output} is the input itself. Name another file, or add --overwrite.`);
  }
}
