import type { ScanProgress, ScanRequest } from '../scan/scan-protocol';
import { findModel, withWorker } from './model';
import type { ModelOptions } from './model-options';
import { showProgress } from './terminal';

/** Like `scan`, but in the child, where the model reads each document first. */
export async function deepScan(
  request: ScanRequest,
  model: ModelOptions,
  onProgress: (progress: ScanProgress) => void,
  signal: AbortSignal,
): Promise<void> {
  const call = await findModel(model);
  await withWorker(model.verbose, (worker) =>
    worker.call(
      'deepScan',
      { ...call, request },
      {
        signal,
        onProgress: (progress) =>
          'outcomes' in progress
            ? onProgress(progress)
            : showProgress(`Reading ${progress.name}: ${Math.round(100 * progress.fraction)}%`),
      },
    ),
  );
}
