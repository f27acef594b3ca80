import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { fromFailure, toFailure } from '../../core/errors';
import { checkEncoding } from '../../core/text/decode';
import type { FileJob, FileOutcome, ScanRequest, ScanSettings } from './scan-protocol';
import { walk } from './walk';

/** Each thread may hold a 64 MB file's evidence. */
const MAX_THREADS = 8;

/** Checks files on a pool of threads and reports them in order. A file that fails does not stop the others. */
export async function scanFiles(
  request: ScanRequest,
  onOutcome: (outcome: FileOutcome, total: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  if (request.encoding !== undefined) checkEncoding(request.encoding);
  const jobs = await listJobs(request, signal);
  const { keys, options, encoding, ids, withDocument } = request;
  const settings: ScanSettings = { keys, options, encoding, ids, withDocument };
  const waiting = new Map<number, FileOutcome>();
  let started = 0;
  let reported = 0;

  async function work(): Promise<void> {
    let thread: Worker | undefined;
    try {
      while (started < jobs.length) {
        const index = started++;
        thread ??= new Worker(join(__dirname, 'scan-thread.js'), { workerData: settings });
        thread.postMessage(jobs[index]);
        try {
          waiting.set(index, ((await once(thread, 'message', { signal })) as [FileOutcome])[0]);
        } catch (error) {
          signal?.throwIfAborted();
          // The thread died, as it does when a crafted file exhausts its memory.
          thread = undefined;
          const message = `${jobs[index].path} could not be checked: ${toFailure(error).message}`;
          waiting.set(index, { kind: 'failed', path: jobs[index].path, failure: { code: 'bad-input', message } });
        }
        for (let next = waiting.get(reported); next; next = waiting.get(reported)) {
          // A key that cannot be used would fail every other file in the same words.
          if (next.kind === 'failed' && ['bad-key', 'bad-setting'].includes(next.failure.code)) {
            started = jobs.length;
            throw fromFailure(next.failure);
          }
          waiting.delete(reported++);
          onOutcome(next, jobs.length);
        }
      }
    } finally {
      void thread?.terminate();
    }
  }

  await Promise.all(Array.from({ length: Math.min(availableParallelism(), MAX_THREADS) }, work));
}

async function listJobs(request: ScanRequest, signal: AbortSignal | undefined): Promise<FileJob[]> {
  const lists: FileJob[][] = [];
  for (const target of request.targets) {
    if (typeof target !== 'string') lists.push([target]);
    else if ((await stat(target).catch(() => undefined))?.isDirectory())
      lists.push(await walk(target, request, signal));
    else lists.push([{ path: target }]);
  }
  return lists.flat();
}
