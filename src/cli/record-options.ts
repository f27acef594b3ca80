// The record, for the commands that write into it or search it beside their own work.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { FiligreeError, toFailure } from '../core/errors';
import type { Key } from '../core/keys/key';
import type { DeviceChoice } from '../engines/local/devices';
import { DEFAULT_HUB_EMBEDDER } from '../engines/model-source';
import { carriesMessages } from '../messages/seal';
import type { Entry } from '../record/contents';
import type { RecordSearch } from '../record/find-matches';
import { recordKeyOf, recordKeysAmong } from '../record/record-key';
import { type Destination, recordTexts, type Writing } from '../record/record-texts';
import { activeRecording } from '../record/recording';
import { embedderIn, type EmbedderSpec, modelFor } from '../record/embedder';
import { createRecord, requireOwnRecord, requireRecord } from '../record/store';
import { tell } from './terminal';

export interface RecordOptions {
  readonly store?: string;
  readonly reworded?: boolean;
  readonly embedder?: string;
  readonly yes?: boolean;
  readonly device?: DeviceChoice;
}

export type OpenRecord = Destination & { readonly embedder?: EmbedderSpec };

export function addRecordOptions(command: Command, storeHelp: string): Command {
  return command
    .optionsGroup('The record:')
    .option('--store <dir>', storeHelp)
    .option('--reworded', 'for paraphrases and translations too, with a sentence model')
    .option('--embedder <id|dir>', "that model; the default is the record's own, or else a multilingual one");
}

/** Undefined without `--store`. */
export async function searchFrom(options: RecordOptions, keys: readonly Key[]): Promise<RecordSearch | undefined> {
  requireStoreFor(options);
  if (options.store === undefined) return undefined;
  const search = { store: resolve(options.store), keys: recordKeysAmong(keys) };
  requireRecord(search.store, search.keys);
  if (!options.reworded) return search;
  if (embedderIn(search.store) !== undefined) return { ...search, embedder: await embedderFor(options, search.store) };
  tell('Nothing in this record was added with --reworded, so only the same words can be found.');
  return search;
}

/** The one that `--store` names, or else the one that is turned on for the working folder, if any is. */
export async function destinationFrom(options: RecordOptions, key: Key | undefined): Promise<OpenRecord | undefined> {
  const switched = options.store === undefined ? activeRecording(process.cwd()) : undefined;
  if (!switched) requireStoreFor(options);
  const store = options.store === undefined ? switched?.store : resolve(options.store);
  if (store === undefined) return undefined;
  const own = switched?.key ?? (key && recordKeyOf(key));
  if (!own) throw new FiligreeError('bad-input', '--store needs --key.');
  requireOwnRecord(store, own);
  const named = { ...options, embedder: options.embedder ?? switched?.embedder };
  const embedder = options.reworded || switched?.embedder ? await embedderFor(named, store) : undefined;
  createRecord(store);
  return { store, key: own, embedder };
}

/** For a server, which searches the record that it writes to. */
export function searchOf({ store, key, embedder }: OpenRecord, keys: readonly Key[]): RecordSearch {
  const search = { store, keys: [key, ...keys.filter(carriesMessages).map(recordKeyOf)], embedder };
  requireRecord(store, search.keys);
  return search;
}

function requireStoreFor({ store, reworded, embedder }: RecordOptions): void {
  if (embedder !== undefined && !reworded) throw new FiligreeError('bad-setting', '--embedder needs --reworded.');
  if (reworded && store === undefined) throw new FiligreeError('bad-setting', '--reworded needs --store.');
}

export async function embedderFor({ embedder, yes, device }: RecordOptions, store: string): Promise<EmbedderSpec> {
  const [{ terminalSupply }, { userModelStore }, { findEmbedder }] = await Promise.all([
    import('./model'),
    import('../downloads/model-store'),
    import('../worker/embedding'),
  ]);
  const supply = terminalSupply(yes, userModelStore().forSentenceModels());
  return findEmbedder(embedder ?? embedderIn(store) ?? DEFAULT_HUB_EMBEDDER, process.cwd(), supply, device);
}

export async function recordInto(record: OpenRecord, writings: readonly Writing[]): Promise<(Entry | undefined)[]> {
  const embed = record.embedder && (await import('../worker/embedding')).embedInChild();
  return recordTexts(record, writings, { model: modelFor(record.embedder, embed) });
}

/** For a server, whose replies neither wait for the record nor fail with it. Those that come together share a write. */
export class RecordQueue {
  private waiting: Writing[] = [];
  /** Settles once all that has been added is on disk. */
  done: Promise<unknown> = Promise.resolve();

  constructor(private readonly write: (writings: readonly Writing[]) => Promise<unknown>) {}

  readonly add = (writing: Writing): void => {
    if (this.waiting.push(writing) > 1) return;
    this.done = this.done
      .then(() => this.write(this.waiting.splice(0)))
      .catch((error: unknown) => tell(`A reply was not recorded. ${toFailure(error).message}`));
  };
}
