import { toFailure } from '../core/errors';
import { scanFiles } from '../scan/scan-files';
import type { FileOutcome, ScanRequest } from '../scan/scan-protocol';
import { findModel, withWorker } from './model';
import type { ModelOptions } from './model-options';
import { showProgress } from './terminal';

/** Like `scanFiles`, but the model reads each file first. */
export async function deepScan(
  request: ScanRequest,
  model: ModelOptions,
  onOutcome: (outcome: FileOutcome, total: number) => void,
  signal: AbortSignal,
): Promise<void> {
  const call = await findModel(model);
  return withWorker(model.verbose, async (worker) => {
    async function deepen(outcome: FileOutcome): Promise<FileOutcome> {
      if (outcome.kind !== 'report' || !outcome.document) return outcome;
      const { path, encoding, damaged, sha256, unread } = outcome.report;
      const source = { text: outcome.document.text, name: path };
      const input = { ...call, source, keys: request.keys, options: request.options };
      const onProgress = (fraction: number): void => showProgress(`Reading ${path}: ${Math.round(100 * fraction)}%`);
      try {
        const { report } = await worker.call('deepCheck', input, { signal, onProgress });
        const document = { ...outcome.document, encoding, damaged, sha256, unread };
        return {
          kind: 'report',
          report: await worker.call('locate', { name: path, document, report, keys: request.keys }),
        };
      } catch (error) {
        if (toFailure(error).code !== 'too-large') throw error;
        return { kind: 'failed', path, failure: toFailure(error) };
      }
    }

    const read: FileOutcome[] = [];
    await scanFiles({ ...request, withDocument: true }, (outcome) => read.push(outcome), signal);
    for (const outcome of read) onOutcome(await deepen(outcome), read.length);
  });
}
