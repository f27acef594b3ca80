import { checkContainerSize, MAX_CONTAINER_SIZE } from '../core/text/limits';

/**
 * How much has been unpacked from one file and from all the files inside it. It is plain data on shared memory, so
 * that threads which read the members of one archive count together.
 */
export interface Allowance {
  /** The outermost file. */
  readonly owner: string;
  readonly spent: Int32Array;
}

export function newAllowance(owner: string): Allowance {
  return { owner, spent: new Int32Array(new SharedArrayBuffer(4)) };
}

export function bytesLeft({ spent }: Allowance): number {
  return Math.max(0, MAX_CONTAINER_SIZE - Atomics.load(spent, 0));
}

/** Counts unpacked bytes, and throws if they pass the limit. After that, every call throws. */
export function spend(allowance: Allowance, bytes: number): void {
  const counted = Math.min(bytes, bytesLeft(allowance) + 1);
  checkContainerSize(Atomics.add(allowance.spent, 0, counted) + counted, `${allowance.owner}, when unpacked,`);
}
