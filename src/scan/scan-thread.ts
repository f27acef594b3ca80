import { parentPort, workerData } from 'node:worker_threads';
import type { SourceDocument } from '../sources/document';
import { Checker } from './checker';
import type { Outcome, ScanSettings } from './scan-protocol';

const checker = new Checker(workerData as ScanSettings);

async function checkBatch(batch: readonly SourceDocument[]): Promise<Outcome[][]> {
  const outcomes: Outcome[][] = [];
  for (const document of batch) outcomes.push(await checker.outcomesOf(document));
  return outcomes;
}

parentPort?.on('message', (batch: readonly SourceDocument[]) => {
  void checkBatch(batch).then((outcomes) => parentPort?.postMessage(outcomes));
});
