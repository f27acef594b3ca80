import { parentPort, workerData } from 'node:worker_threads';
import type { HelperJob } from './pdf-helpers';
import { readFromTheEnd } from './pdf-pages';

// An error ends the thread, and its pages fall back to the one that started it.
void readFromTheEnd(workerData as HelperJob, (page) => parentPort?.postMessage(page)).finally(() => process.exit());
