import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { FiligreeError } from '../core/errors';
import { hostOf, type HubAccess, hubAccessFrom } from '../downloads/hub-client';
import {
  type DownloadPlan,
  formatBytes,
  type ModelStore,
  type OnProgress,
  userModelStore,
} from '../downloads/model-store';
import { DEVICE_NAMES } from '../engines/local/devices';
import type { ModelSpec } from '../engines/local/spec';
import { defaultModel, type ModelSource, parseModelSource } from '../engines/model-source';
import { locateTokenizer } from '../key-files/locate-key';
import { WorkerClient } from '../worker/client';
import type { ModelCall, ModelState } from '../worker/protocol';
import type { ModelOptions } from './model-options';
import { interruptibly, showProgress, tell } from './terminal';

/** Finds, downloads or converts the model. */
export async function findModel(options: ModelOptions): Promise<ModelCall> {
  const source = parseModelSource(options.model ?? defaultModel(dirname(__dirname)), process.cwd());
  return {
    kind: 'local',
    model: { ...(await obtainModel(source, options)), device: options.device },
    idleMs: Infinity,
  };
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

export async function obtainModel(
  source: ModelSource,
  { quantisation, yes }: Pick<ModelOptions, 'quantisation' | 'yes'>,
  store: ModelStore = userModelStore(),
): Promise<Omit<ModelSpec, 'device'>> {
  if (source.kind === 'folder') {
    const found = await store.findFolder(source.path);
    const folder = found ?? (await interruptibly((signal) => store.convertFolder(source.path, onProgress, signal)));
    if (!found) tell(`Converted ${source.path} into ${folder}`);
    return { folder, quantisation };
  }
  const stored = await store.find(source.id, quantisation);
  if (stored) return stored;
  const access = hubAccessFrom(process.env);
  const plan = await store.plan(source.id, quantisation, access);
  const weights = plan.converts ? `safetensors, to be converted to ${plan.quantisation}` : plan.quantisation;
  const what = `${source.id} (${weights}, ${formatBytes(plan.remainingBytes)}) from ${hostOf(access)}`;
  if (!yes && plan.remainingBytes > 0) await confirmDownload(what);
  await downloadWithProgress(store, plan, access, what);
  return { folder: plan.folder, quantisation: plan.quantisation };
}

export function obtainTokenizer(id: string): Promise<string> {
  const store = userModelStore();
  return locateTokenizer(id, {
    store,
    access: () => Promise.resolve(hubAccessFrom(process.env)),
    download: (plan, access) => {
      const what = `the tokenizer of ${plan.listing.id} (${formatBytes(plan.remainingBytes)}) from ${hostOf(access)}`;
      return downloadWithProgress(store, plan, access, what);
    },
  });
}

const onProgress: OnProgress = (_, words) => showProgress(words);

function downloadWithProgress(store: ModelStore, plan: DownloadPlan, access: HubAccess, what: string): Promise<void> {
  tell(
    plan.remainingBytes > 0
      ? `Downloading ${what} into ${plan.folder}`
      : `Setting up ${plan.listing.id} in ${plan.folder}, from files that are already on disk`,
  );
  return interruptibly((signal) => store.download(plan, access, onProgress, signal));
}

async function confirmDownload(what: string): Promise<void> {
  if (!process.stdin.isTTY)
    throw new FiligreeError('model-missing', `Filigree must download ${what}. Add --yes to allow it.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`Download ${what}? [y/N] `).finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new FiligreeError('cancelled', 'Nothing was downloaded.');
}
