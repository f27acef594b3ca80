import { dirname, join } from 'node:path';
import { FiligreeError } from '../core/errors';
import { describeDownload, findNamedOrDefault, type ModelSupply } from '../downloads/find-model';
import { hubAccessFrom } from '../downloads/hub-client';
import { type ModelStore, type OnProgress, userModelStore } from '../downloads/model-store';
import { DEVICE_NAMES } from '../engines/local/devices';
import { WorkerClient } from '../worker/client';
import type { ModelCall, ModelState } from '../worker/protocol';
import type { ModelOptions } from './model-options';
import { confirm, interruptibly, showProgress, tell } from './terminal';

/** Finds, downloads or converts the model. */
export async function findModel(options: ModelOptions): Promise<ModelCall> {
  const found = await findNamedOrDefault(options, dirname(__dirname), terminalSupply(options.yes), tell);
  return { kind: 'local', model: { ...found, device: options.device }, idleMs: Infinity };
}

export async function withWorker<T>(
  verbose: boolean | undefined,
  work: (worker: WorkerClient) => Promise<T>,
): Promise<T> {
  const onModelState = (state: ModelState): void => {
    showProgress(state.phase === 'loading' ? 'Loading the model…' : '');
    if (verbose && state.phase === 'ready')
      tell(`Running on ${DEVICE_NAMES[state.loaded.device]}. ${state.loaded.reason}`);
  };
  const worker = new WorkerClient(join(__dirname, 'worker.js'), { onModelState, log: verbose ? tell : undefined });
  try {
    return await work(worker);
  } finally {
    worker.stop();
  }
}

/** `yes` is consent to any download. */
export function terminalSupply(yes: boolean = false, store: ModelStore = userModelStore()): ModelSupply {
  const onProgress: OnProgress = (_, words) => showProgress(words);
  return {
    store,
    access: () => Promise.resolve(hubAccessFrom(process.env)),
    requireConsent: (id, size) => (yes ? Promise.resolve() : confirmDownload(`${id}, ${size}`)),
    download(plan, access) {
      const { listing, folder, remainingBytes } = plan;
      tell(
        remainingBytes > 0
          ? `Downloading ${listing.id}, ${describeDownload(plan, access)}, into ${folder}`
          : `Setting up ${listing.id} in ${folder}, from files that are already on disk`,
      );
      return interruptibly((signal) => store.download(plan, access, onProgress, signal));
    },
    async convert(path) {
      const folder = await interruptibly((signal) => store.convertFolder(path, onProgress, signal));
      tell(`Converted ${path} into ${folder}`);
      return folder;
    },
  };
}

async function confirmDownload(what: string): Promise<void> {
  const refusal = new FiligreeError('model-missing', `Filigree must download ${what}. Add --yes to allow it.`);
  if (!(await confirm(`Download ${what}?`, refusal))) throw new FiligreeError('cancelled', 'Nothing was downloaded.');
}
