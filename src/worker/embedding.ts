// How those outside the child have it run the sentence model.
import { join } from 'node:path';
import { once } from '../core/once';
import { findModel, type ModelSupply } from '../downloads/find-model';
import type { DeviceChoice } from '../engines/local/devices';
import { parseModelSource } from '../engines/model-source';
import type { Embed, EmbedderSpec } from '../record/embedder';
import { WorkerClient } from './client';

const IDLE_MS = 5 * 60_000;

/** Downloads or converts it if it must. `supply` has the store of sentence models, and `base` is for a relative path. */
export async function findEmbedder(
  name: string,
  base: string,
  supply: ModelSupply,
  device: DeviceChoice = 'auto',
): Promise<EmbedderSpec> {
  const source = parseModelSource(name, base);
  const model = { ...(await findModel(source, 'auto', supply)), device };
  return { source: source.kind === 'hub' ? source.id : source.path, model, idleMs: IDLE_MS };
}

/** It starts with its first call, and keeps no process from ending. */
export const detachedWorker = once(() => new WorkerClient(join(__dirname, 'worker.js'), { detachesWhenIdle: true }));

export function embedInChild(signal?: AbortSignal): Embed {
  return (spec, sentences) => {
    detachedWorker().renewCrashBudget();
    return detachedWorker().call('embed', { spec, sentences }, { signal });
  };
}
