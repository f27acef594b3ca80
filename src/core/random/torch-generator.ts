/** What `torch.Generator` gives on one kind of device, straight after `manual_seed`. */
export interface TorchGenerator {
  /** The part of a seed that the generator reads. Seeds that agree in it give the same numbers. */
  effective(seed: bigint): bigint;
  randperm(seed: bigint, size: number): Int32Array;
  /** For each item, 1 if it is among the first `count` of `randperm(size)`, and otherwise 0. */
  amongFirst(seed: bigint, size: number, count: number, items: ArrayLike<number>): Float64Array;
  /** `randint(0, 2, (size,))`. */
  coinFlips(seed: bigint, size: number): Uint8Array;
}

/** The longest permutation, and so the largest vocabulary. */
export const MAX_PERMUTATION = 2 ** 20;
