import { once } from './once';

/** How many of the sorted values are less than `limit`. */
export function countBelow(sorted: Int32Array, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A copy of `values` with `part` in place of those from `from` up to `to`, and `shift` added to all that follow. */
export function spliced(values: Int32Array, from: number, to: number, part: Int32Array, shift: number = 0): Int32Array {
  const tail = from + part.length;
  const result = new Int32Array(tail + values.length - to);
  result.set(values.subarray(0, from));
  result.set(part, from);
  result.set(values.subarray(to), tail);
  addTo(result.subarray(tail), shift);
  return result;
}

export function addTo(values: Int32Array, amount: number): void {
  if (amount !== 0) for (let at = 0; at < values.length; at++) values[at] += amount;
}

/** Below this, freeing costs more than it saves. Node's pooled buffers, which others share, are smaller too. */
const LEAST_BYTES = 2 ** 15;

const closedPort = once(() => {
  const { port1 } = new MessageChannel();
  port1.close();
  return port1;
});

/**
 * Frees an array that nothing will read again. The collector would wait for tens of megabytes of them, and each
 * new array would meanwhile take fresh pages from the system. A buffer that is sent to no one is freed at once.
 */
export function release({ buffer, byteLength }: ArrayBufferView): void {
  if (byteLength >= LEAST_BYTES) closedPort().postMessage(undefined, [buffer as ArrayBuffer]);
}
