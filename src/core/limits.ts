import { FiligreeError } from './errors';

/** In bytes for a file, and in characters for text that is already decoded. */
export const MAX_TEXT_SIZE = 64 * 1024 * 1024;

export function requireTextSize(size: number, source: string): void {
  if (size <= MAX_TEXT_SIZE) return;
  throw new FiligreeError('too-large', `${source} is over the limit of 64 MB. Split it and check the parts.`);
}

/** A notebook, Word file or PDF may be larger than its text, because of the pictures in it. */
export const MAX_CONTAINER_SIZE = 4 * MAX_TEXT_SIZE;

export function requireContainerSize(size: number, source: string): void {
  if (size <= MAX_CONTAINER_SIZE) return;
  throw new FiligreeError('too-large', `${source} is over the limit of 256 MB. Save its text and check that.`);
}

/** A timer that is set for longer fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
