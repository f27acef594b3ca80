import { parentPort, workerData } from 'node:worker_threads';
import { Checker } from './checker';
import type { FileJob, FileOutcome, RecordsJob, ScanSettings } from './scan-protocol';

const checker = new Checker(workerData as ScanSettings);

async function checkBatch(batch: readonly FileJob[] | RecordsJob): Promise<FileOutcome[]> {
  if ('records' in batch) return checker.checkRecords(batch);
  const outcomes: FileOutcome[] = [];
  for (const job of batch) outcomes.push(await checker.checkFile(job));
  return outcomes;
}

parentPort?.on('message', (batch: readonly FileJob[] | RecordsJob) => {
  void checkBatch(batch).then((outcomes) => parentPort?.postMessage(outcomes));
});
