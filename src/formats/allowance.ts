import { FiligreeError } from '../core/errors';
import { requireContainerSize, MAX_CONTAINER_SIZE } from '../core/limits';

/**
 * How much has been unpacked from one file and from all the files inside it. It is plain data on shared memory, so
 * that threads which read the members of one archive count together.
 */
export interface Allowance {
  /** The outermost file. */
  readonly owner: string;
  /** Bytes, and then members of archives. */
  readonly spent: Int32Array;
  /** How many more threads its reader may start. */
  readonly spareThreads: number;
}

const MAX_MEMBERS = 50_000;

export function newAllowance(owner: string, spareThreads: number = 0): Allowance {
  return { owner, spent: new Int32Array(new SharedArrayBuffer(8)), spareThreads };
}

/** For a file that stays on one thread. Shared memory is slow to get, which tells among thousands of files. */
export function localAllowance(owner: string): Allowance {
  return { owner, spent: new Int32Array(2), spareThreads: 0 };
}

/** A separate allowance, with this share of the bytes that are left. */
export function partOf(whole: Allowance, share: number): Allowance {
  const part = newAllowance(whole.owner);
  spend(part, MAX_CONTAINER_SIZE - Math.floor(share * bytesLeft(whole)));
  return part;
}

export function bytesLeft({ spent }: Allowance): number {
  return Math.max(0, MAX_CONTAINER_SIZE - Atomics.load(spent, 0));
}

/** Counts unpacked bytes, and throws if they pass the limit. After that, every call throws. */
export function spend(allowance: Allowance, bytes: number): void {
  const counted = Math.min(bytes, bytesLeft(allowance) + 1);
  requireContainerSize(Atomics.add(allowance.spent, 0, counted) + counted, `${allowance.owner}, when unpacked,`);
}

export function countMembers({ owner, spent }: Allowance, count: number): void {
  const counted = Math.min(count, MAX_MEMBERS + 1);
  if (Atomics.add(spent, 1, counted) + counted <= MAX_MEMBERS) return;
  throw new FiligreeError('too-large', `${owner} is over the limit of 50,000 files. Unpack it and check the folder.`);
}
