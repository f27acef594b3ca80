import { join } from 'node:path';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { setHelpers } from '../core/shared-work';
import type { SourceDocument } from '../sources/document';
import { peekAt } from '../sources/read-file';
import { Checker } from './checker';
import type { Outcome, ScanSettings } from './scan-protocol';

/** A helper takes about as long to start as it then saves on this much text. */
const BYTES_PER_HELPER = 2 ** 22;

const checker = new Checker(workerData as ScanSettings);

async function checkBatch(batch: readonly SourceDocument[]): Promise<Outcome[][]> {
  const outcomes: Outcome[][] = [];
  for (const document of batch) {
    if (document.spareThreads) startHelpers(document.spareThreads, peekAt(document)?.size ?? 0);
    outcomes.push(await checker.outcomesOf(document));
  }
  return outcomes;
}

/** Only a file that is checked alone has spare threads, so they can end with this one. */
function startHelpers(spare: number, bytes: number): void {
  const helpers = Array.from({ length: Math.min(spare, Math.floor(bytes / BYTES_PER_HELPER)) }, () =>
    // What a helper fails to do falls back to this thread.
    new Worker(join(__dirname, 'helper-thread.js')).on('error', () => undefined),
  );
  setHelpers((offer) => helpers.forEach((helper) => helper.postMessage(offer)));
}

parentPort?.on('message', (batch: readonly SourceDocument[]) => {
  void checkBatch(batch).then((outcomes) => parentPort?.postMessage(outcomes));
});
