import type { Pass } from './graph';

/** The model's memory of several sequences, each in a numbered slot. */
export interface KeyValueCache {
  /** One pass can serve a run of neighbouring slots. */
  readonly batches: boolean;
  /**
   * Makes slot `to` hold the first `length` tokens of slot `from`, which may be the same. They agree already in
   * their first `shared`. Returns how many it holds now, which is 0 where a cache cannot be cut.
   */
  take(from: number, to: number, length: number, shared: number): number;
  run(firstSlot: number, pass: Pass): Promise<Float32Array[]>;
  clear(): void;
}
