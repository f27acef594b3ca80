import { once } from './once';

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
