import { parentPort, workerData } from 'node:worker_threads';
import { detect } from '../../core/detection/detect';
import { toFailure } from '../../core/errors';
import { locateReport } from '../../core/export/located-report';
import { readDocument } from './read-document';
import type { FileJob, FileOutcome, ScanSettings } from './scan-protocol';

const { keys, options, encoding, withDocument } = workerData as ScanSettings;

async function check(job: FileJob): Promise<FileOutcome> {
  const { path } = job;
  try {
    const document = await readDocument(job, encoding);
    const report = locateReport(path, document, detect(document.text, keys, options));
    return { kind: 'report', report, document: withDocument ? document : undefined };
  } catch (error) {
    const failure = toFailure(error);
    return failure.code === 'binary' && job.found ? { kind: 'skipped', path } : { kind: 'failed', path, failure };
  }
}

parentPort?.on('message', (job: FileJob) => void check(job).then((outcome) => parentPort?.postMessage(outcome)));
