import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LabProgress, Stage } from '../progress';
import type { Journal } from './journal';

export interface Step<T> {
  /** All that the result depends on. Without it the journal does not keep the result. */
  readonly inputs: unknown;
  readonly work: (signal: AbortSignal) => Promise<T> | T;
}

export interface StageContext {
  readonly journal: Journal;
  readonly concurrency: number;
  readonly signal: AbortSignal;
  readonly onProgress: (progress: LabProgress) => void;
}

const PROGRESS_INTERVAL_MS = 250;

/** Does the steps that the journal lacks, several at a time. After a failure, those underway still finish and are kept. */
export async function runStage<T>(stage: Stage, steps: readonly Step<T>[], context: StageContext): Promise<T[]> {
  const { journal, concurrency, signal, onProgress } = context;
  const isKept = ({ inputs }: Step<T>): boolean => inputs !== undefined && journal.has(stage, inputs);
  const missing = steps.filter((step) => !isKept(step));
  const results = new Map<Step<T>, T>();
  const started = performance.now();
  let [next, finished, reportedAt] = [0, 0, -Infinity];
  const report = (): void => {
    const now = performance.now();
    if (now - reportedAt < PROGRESS_INTERVAL_MS && finished < missing.length) return;
    reportedAt = now;
    const left = missing.length - finished;
    // The first steps finish together, so they say little of the pace.
    const secondsLeft = finished >= concurrency ? (((now - started) / finished) * left) / 1000 : undefined;
    onProgress({ stage, done: steps.length - left, total: steps.length, secondsLeft });
  };
  const perform = async ({ inputs, work }: Step<T>): Promise<T> =>
    inputs === undefined ? work(signal) : journal.once(stage, inputs, () => work(signal));
  async function lane(): Promise<void> {
    try {
      while (next < missing.length) {
        signal.throwIfAborted();
        const step = missing[next++];
        results.set(step, await perform(step));
        finished++;
        report();
        // Steps that never wait would otherwise shut out a cancellation.
        await nextTurn();
      }
    } finally {
      next = missing.length;
    }
  }
  if (steps.length > 0) report();
  const lanes = await Promise.allSettled(Array.from({ length: concurrency }, lane));
  const failed = lanes.find((outcome) => outcome.status === 'rejected');
  if (failed) throw failed.reason;
  return Promise.all(steps.map(async (step) => results.get(step) ?? perform(step)));
}
