import PQueue from 'p-queue';
import { Problem } from './problems';

export interface Limits {
  readonly maxRunning: number;
  readonly maxWaiting: number;
  readonly maxBodyBytes: number;
}

/** A queue of bounded length, which a client leaves by hanging up. */
export class Turns {
  readonly queue: PQueue;

  constructor(private readonly limits: Limits) {
    this.queue = new PQueue({ concurrency: limits.maxRunning });
  }

  take<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const { queue, limits } = this;
    signal.throwIfAborted();
    if (queue.pending + queue.size >= limits.maxRunning + limits.maxWaiting)
      throw new Problem(429, 'overloaded', 'The queue is full. Try again shortly.');
    // Once the work has begun, it keeps its place until it has really stopped.
    const waiting = new AbortController();
    const leave = (): void => waiting.abort(signal.reason);
    signal.addEventListener('abort', leave);
    return queue.add(() => (signal.removeEventListener('abort', leave), work()), { signal: waiting.signal });
  }
}
