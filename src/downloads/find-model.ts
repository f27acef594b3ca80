// From a model's name to a folder that can be run. Each front end supplies only how it asks, and how it shows progress.
import { toFailure } from '../core/errors';
import type { QuantisationChoice } from '../engines/graph-files';
import type { ModelSpec } from '../engines/local/spec';
import {
  DEFAULT_HUB_MODEL,
  defaultCodeModel,
  defaultModel,
  type ModelSource,
  parseModelSource,
} from '../engines/model-source';
import { hostOf, type HubAccess } from './hub-client';
import { type DownloadPlan, formatBytes, type ModelStore } from './model-store';

export type FoundModel = Omit<ModelSpec, 'device'>;

export interface ModelSupply {
  readonly store: ModelStore;
  /** Rejects if the Hub may not be asked about `id`. */
  access(id: string): Promise<HubAccess>;
  /** Rejects unless the user agrees. `size` says how much would come, and from where. */
  requireConsent(id: string, size: string): Promise<void>;
  /** Carry out the store's `download` and `convertFolder`, showing their progress. */
  download(plan: DownloadPlan, access: HubAccess): Promise<void>;
  convert(path: string): Promise<string>;
}

/** Downloads or converts the model if it must. */
export async function findModel(
  source: ModelSource,
  quantisation: QuantisationChoice,
  supply: ModelSupply,
): Promise<FoundModel> {
  const { store } = supply;
  const atHand = await modelAtHand(source, quantisation, store);
  if (atHand) return atHand;
  if (source.kind === 'folder') return { folder: await supply.convert(source.path), quantisation };
  const access = await supply.access(source.id);
  const plan = await store.plan(source.id, quantisation, access);
  if (plan.remainingBytes > 0) await supply.requireConsent(source.id, describeDownload(plan, access));
  await supply.download(plan, access);
  return { folder: plan.folder, quantisation: plan.quantisation };
}

export interface ModelWish {
  /** A Hub id, or a folder from the working one. */
  readonly model?: string;
  readonly quantisation: QuantisationChoice;
  /** Picks among the defaults. */
  readonly code?: boolean;
}

/** The model that a command or a program names, or else the default. `installRoot` holds package.json. */
export async function findNamedOrDefault(
  { model, quantisation, code }: ModelWish,
  installRoot: string,
  supply: ModelSupply,
  tell: (message: string) => void,
): Promise<FoundModel> {
  const find = (name: string): Promise<FoundModel> =>
    findModel(parseModelSource(name, process.cwd()), quantisation, supply);
  if (model !== undefined) return find(model);
  const [forProse, forCode] = [defaultModel(installRoot), defaultCodeModel(installRoot)];
  return (code && forCode !== forProse && (await unlessOutOfReach(find(forCode), tell))) || find(forProse);
}

/** Undefined if it would take a download or a conversion. */
export async function modelAtHand(
  source: ModelSource,
  quantisation: QuantisationChoice,
  store: ModelStore,
): Promise<FoundModel | undefined> {
  if (source.kind === 'hub') return store.find(source.id, quantisation);
  const folder = await store.findFolder(source.path);
  return folder === undefined ? undefined : { folder, quantisation };
}

/**
 * Awaits the search for the default code model. If that cannot be had, as from a mirror that lacks it, the user is told why
 * and the result is undefined: the prose default is to write instead. A model that the user named is never replaced.
 */
export function unlessOutOfReach<T>(find: Promise<T>, tell: (message: string) => void): Promise<T | undefined> {
  return find.catch((error: unknown) => {
    const { code, message } = toFailure(error);
    if (!['model-missing', 'download-failed', 'hub-token-needed'].includes(code)) throw error;
    tell(`The default model for code cannot be had, so ${DEFAULT_HUB_MODEL} writes code too. ${message}`);
    return undefined;
  });
}

/** Such as "726 MB (safetensors, which Filigree converts to q8) from huggingface.co". */
export function describeDownload(plan: DownloadPlan, access: HubAccess): string {
  const { remainingBytes, totalBytes, converts, part } = plan;
  const left = remainingBytes < totalBytes ? `${formatBytes(remainingBytes)} left of ` : '';
  const what = converts ? `safetensors, which Filigree converts to ${part}` : part;
  return `${left}${formatBytes(totalBytes)} (${what}) from ${hostOf(access)}`;
}
