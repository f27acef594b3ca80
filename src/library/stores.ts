// From a call's options to the record that it writes to or searches.
import { resolve } from 'node:path';
import type { Key } from '../core/keys/key';
import { userModelStore } from '../downloads/model-store';
import { DEFAULT_HUB_EMBEDDER } from '../engines/model-source';
import type { Entry } from '../record/contents';
import type { RecordSearch } from '../record/find-matches';
import { recordKeyOf, recordKeysAmong } from '../record/record-key';
import { recordTexts, type Writing } from '../record/record-texts';
import { activeRecording } from '../record/recording';
import { embedderIn, type EmbedderSpec, modelFor } from '../record/embedder';
import { requireOwnRecord, requireRecord } from '../record/store';
import { embedInChild, findEmbedder } from '../worker/embedding';
import { requireArgument, requireKey, notDownloaded, quietSupply } from './arguments';
import type { StoreOptions } from './types';

/** For the store that is named, or else the one that is turned on for the working folder, if any is. */
export async function recorderFrom(
  options: StoreOptions,
  given: unknown,
): Promise<((writing: Writing) => Promise<Entry | undefined>) | undefined> {
  const named = storeIn(options);
  const switched = named === undefined ? activeRecording(process.cwd()) : undefined;
  const destination = named === undefined ? switched : { store: named, key: recordKeyOf(requireKey(given)) };
  if (!destination) return undefined;
  requireOwnRecord(destination.store, destination.key);
  const wish = { ...options, embedder: options.embedder ?? switched?.embedder };
  const embedder = options.reworded || switched?.embedder ? await embedderFor(wish, destination.store) : undefined;
  const model = modelFor(embedder, embedInChild());
  return async (writing) => (await recordTexts(destination, [writing], { model }))[0];
}

export async function searchFrom(options: StoreOptions, keys: readonly Key[]): Promise<RecordSearch | undefined> {
  const store = storeIn(options);
  requireArgument(store !== undefined || !options.reworded, 'reworded needs a store.');
  if (store === undefined) return undefined;
  const search = { store, keys: recordKeysAmong(keys) };
  requireRecord(store, search.keys);
  return options.reworded && embedderIn(store) ? { ...search, embedder: await embedderFor(options, store) } : search;
}

function storeIn({ store, embedder = '' }: StoreOptions): string | undefined {
  requireArgument(
    typeof (store ?? '') === 'string' && typeof embedder === 'string',
    'store and embedder must be strings.',
  );
  return store === undefined ? undefined : resolve(store);
}

function embedderFor({ embedder, download }: StoreOptions, store: string): Promise<EmbedderSpec> {
  const supply = quietSupply(download ? undefined : notDownloaded, undefined, userModelStore().forSentenceModels());
  return findEmbedder(embedder ?? embedderIn(store) ?? DEFAULT_HUB_EMBEDDER, process.cwd(), supply);
}
