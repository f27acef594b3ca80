import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { toFailure } from '../core/errors';
import type { ScanSettings } from './scan-protocol';

/** Each thread may hold a 64 MB file's evidence. */
const MAX_THREADS = 8;
export const THREADS = Math.min(availableParallelism(), MAX_THREADS);

export interface Work<Job, Result> {
  readonly jobs: Iterator<Job> | AsyncIterator<Job>;
  /** How many results a thread may finish while an earlier one is awaited. */
  readonly lead: number;
  /** For a job whose thread died, as it does when a crafted file exhausts its memory. `run` has a new thread. */
  readonly resultOfCrash: (job: Job, cause: string, run: (job: Job) => Promise<Result>) => Result | Promise<Result>;
  /** Called in the order of the jobs. If it throws, the work ends. */
  readonly onResult: (result: Result) => void | Promise<void>;
}

export async function runOnThreads<Job, Result>(
  work: Work<Job, Result>,
  settings: ScanSettings,
  cancel?: AbortSignal,
): Promise<void> {
  const failed = new AbortController();
  const signal = cancel ? AbortSignal.any([cancel, failed.signal]) : failed.signal;
  const stopped = new Promise<never>((_, reject) =>
    signal.addEventListener('abort', () => reject(signal.reason as Error)),
  );
  stopped.catch(() => undefined);
  let reported = Promise.resolve();

  async function runThread(): Promise<void> {
    let thread: Worker | undefined;
    async function run(job: Job): Promise<Result> {
      thread ??= new Worker(join(__dirname, 'scan-thread.js'), { workerData: settings });
      thread.postMessage(job);
      try {
        return ((await once(thread, 'message', { signal })) as [Result])[0];
      } catch (error) {
        signal.throwIfAborted();
        thread = undefined;
        return work.resultOfCrash(job, toFailure(error).message, run);
      }
    }

    const unreported: Promise<void>[] = [];
    try {
      for (let next; !(next = await work.jobs.next()).done;) {
        signal.throwIfAborted();
        const result = run(next.value);
        reported = reported.then(async () => work.onResult(await result));
        reported.catch((error: unknown) => failed.abort(error));
        await result;
        if (unreported.push(reported) > work.lead) await unreported.shift();
      }
    } finally {
      void thread?.terminate();
    }
  }

  // A failure to read more jobs still lets the earlier ones finish.
  const threads = Promise.allSettled(Array.from({ length: THREADS }, runThread));
  const endings = await Promise.race([threads, stopped]);
  await reported;
  for (const ending of endings) if (ending.status === 'rejected') throw ending.reason;
}
