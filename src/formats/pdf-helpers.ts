// Spare threads read a long PDF from its end, while the file's own thread reads from the start until it meets them.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { type Allowance, partOf } from './allowance';

/** A thread takes about as long to start as half this many pages take to read. */
const PAGES_PER_HELPER = 100;

export interface HelperJob {
  readonly bytes: Uint8Array;
  readonly allowance: Allowance;
  /** On shared memory: 1 at the number of each page that a thread has taken. */
  readonly taken: Int32Array;
}

export interface HelpedPage<Page> {
  readonly number: number;
  readonly page: Page;
  /** The bytes that were unpacked for it. */
  readonly used: number;
}

export function takePage(taken: Int32Array, number: number): boolean {
  return Atomics.exchange(taken, number, 1) === 0;
}

export class Helpers<Page> {
  private readonly taken: Int32Array;
  private readonly running = new Set<Worker>();
  private readonly pages = new Map<number, HelpedPage<Page>>();
  private onNews = (): void => undefined;

  constructor(bytes: Uint8Array, pageCount: number, allowance: Allowance) {
    this.taken = new Int32Array(new SharedArrayBuffer(4 * (pageCount + 1)));
    const count = Math.min(allowance.spareThreads, Math.floor(pageCount / PAGES_PER_HELPER));
    while (this.running.size < count) {
      const workerData: HelperJob = { bytes, allowance: partOf(allowance, 1 / (count + 1)), taken: this.taken };
      const thread = new Worker(join(__dirname, 'pdf-thread.js'), { workerData });
      this.running.add(thread);
      thread
        .on('message', (helped: HelpedPage<Page>) => (this.pages.set(helped.number, helped), this.onNews()))
        // The page is then read again, which fails in the same way if the fault is the file's.
        .on('error', () => undefined)
        .on('exit', () => (this.running.delete(thread), this.onNews()));
    }
  }

  /** Undefined if the caller is to read that page. */
  async pageNumbered(number: number): Promise<HelpedPage<Page> | undefined> {
    if (takePage(this.taken, number)) return undefined;
    while (!this.pages.has(number) && this.running.size > 0) await new Promise<void>((wake) => (this.onNews = wake));
    return this.pages.get(number);
  }

  stop(): void {
    for (const thread of this.running) void thread.terminate();
  }
}
