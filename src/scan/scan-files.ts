import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { marksTokens } from '../core/keys/key';
import { checkEncoding } from '../core/text/decode';
import { Checker } from './checker';
import { quickSizeOf } from './read-file';
import { type FileJob, type FileOutcome, refuseIfGeneral, type ScanRequest, settingsOf } from './scan-protocol';

/** Up to this, the work takes about as long as starting a thread would. */
const QUICK = { files: 100, bytes: 2 ** 21, bytesAsTokens: 2 ** 15 };
/** Long enough that messages cost little, and short enough that progress shows and the threads end together. */
const BATCH_MS = 8;
const MAX_BATCH = 256;

/** Checks files and reports them in order. A file that fails does not stop the others. */
export async function scanFiles(
  request: ScanRequest,
  onOutcome: (outcome: FileOutcome, total: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  if (request.encoding !== undefined) checkEncoding(request.encoding);
  const jobs = await listJobs(request, signal);
  const report = (outcome: FileOutcome): void => onOutcome(refuseIfGeneral(outcome), jobs.length);
  if (isQuick(jobs, request)) {
    const checker = new Checker(request);
    for (const [at, job] of jobs.entries()) {
      if (at > 0) await nextTurn();
      signal?.throwIfAborted();
      report(await checker.checkFile(job));
    }
    return;
  }
  const { runOnThreads } = await import('./thread-pool');
  await runOnThreads<readonly FileJob[], FileOutcome[]>(
    { jobs: batchesOf(jobs), lead: Infinity, resultOfCrash, onResult: (outcomes) => outcomes.forEach(report) },
    settingsOf(request),
    signal,
  );
}

function isQuick(jobs: readonly FileJob[], { keys }: ScanRequest): boolean {
  let left = keys.some(marksTokens) ? QUICK.bytesAsTokens : QUICK.bytes;
  return jobs.length <= QUICK.files && jobs.every((job) => (left -= quickSizeOf(job)) >= 0);
}

/** Batches grow while the threads ask for them often, and shrink when they do not. */
function* batchesOf(jobs: readonly FileJob[]): Generator<readonly FileJob[], void> {
  for (let from = 0, size = 1; from < jobs.length;) {
    const given = performance.now();
    yield jobs.slice(from, (from += size));
    const waited = performance.now() - given;
    const wanted = waited < BATCH_MS ? 2 * size : waited > 4 * BATCH_MS ? size >> 2 : size;
    size = Math.max(1, Math.min(wanted, MAX_BATCH, (jobs.length - from) >> 4));
  }
}

/** The files of a batch are tried again one by one, so that only the one at fault fails. */
async function resultOfCrash(
  batch: readonly FileJob[],
  cause: string,
  run: (batch: readonly FileJob[]) => Promise<FileOutcome[]>,
): Promise<FileOutcome[]> {
  const [{ path }] = batch;
  if (batch.length === 1)
    return [
      { kind: 'failed', path, failure: { code: 'bad-input', message: `${path} could not be checked: ${cause}` } },
    ];
  const outcomes: FileOutcome[] = [];
  for (const job of batch) outcomes.push(...(await run([job])));
  return outcomes;
}

async function listJobs(request: ScanRequest, signal: AbortSignal | undefined): Promise<FileJob[]> {
  const lists: FileJob[][] = [];
  for (const target of request.targets) {
    if (typeof target !== 'string') lists.push([target]);
    else if (isFolder(target)) lists.push(await (await import('./walk')).walk(target, request, signal));
    else lists.push([{ path: target }]);
  }
  return lists.flat();
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it will give the reason.
    return false;
  }
}
