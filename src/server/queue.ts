import { Problem } from './problems';

/** Lets a few requests run at once, and a few more wait in order. */
export class RequestQueue {
  running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly maxRunning: number,
    private readonly maxWaiting: number,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  async run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.running < this.maxRunning) this.running++;
    else await this.wait(signal);
    try {
      return await work();
    } finally {
      // The place passes straight on, so that a new arrival cannot take it.
      const [next] = this.waiting;
      if (next) next();
      else this.running--;
    }
  }

  private wait(signal: AbortSignal): Promise<void> {
    if (this.waiting.size >= this.maxWaiting)
      throw new Problem(429, 'overloaded', 'The queue is full. Try again shortly.');
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.waiting.delete(admit);
        reject(signal.reason as Error);
      };
      const admit = (): void => {
        this.waiting.delete(admit);
        signal.removeEventListener('abort', leave);
        resolve();
      };
      this.waiting.add(admit);
      signal.addEventListener('abort', leave, { once: true });
    });
  }
}
