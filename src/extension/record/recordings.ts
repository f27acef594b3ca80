import { unwatchFile, watchFile } from 'node:fs';
import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { FiligreeError, toFailure } from '../../core/errors';
import { carriesMessages } from '../../messages/seal';
import type { Entry } from '../../record/contents';
import type { RecordSearch } from '../../record/find-matches';
import type { RecordKey } from '../../record/fingerprints';
import { recordKeyOf } from '../../record/record-key';
import { OWN_LABEL, type Writing } from '../../record/record-texts';
import { homePath, type Recording, recordingFor, SWITCH_FILE } from '../../record/recording';
import { embedderIn, type EmbedderSpec } from '../../record/embedder';
import { keyFor, withSegments } from '../../record/store';
import type { WorkerClient } from '../../worker/client';
import { findEmbedder } from '../../worker/embedding';
import type { KeyStore } from '../keys/key-store';
import type { Models } from '../models/models';
import { notify } from '../notifications';
import { settings } from '../settings';

/** A look at a folder's date works on every kind of disk, and before the folder exists. */
const POLL_MS = { switch: 2000, store: 500 };

/** The record that holds for each document. Other programs turn it on and write to it too, so it is watched. */
export class Recordings implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange: vscode.Event<void> = this.changed.event;
  private readonly watched = new Set<string>();
  private revision = 0;
  /** These hold until the next change, so that a key press reads no file. */
  private readonly byPath = new Map<string | undefined, Recording | undefined>();
  private readonly searches = new Map<string, RecordSearch | undefined>();
  /** Why a record cannot be searched. Marks are still looked for. */
  problem: string | undefined;
  private readonly listener: vscode.Disposable;

  constructor(
    private readonly worker: WorkerClient,
    private readonly keys: KeyStore,
    private readonly models: Models,
  ) {
    this.watch(homePath(SWITCH_FILE), POLL_MS.switch);
    this.listener = keys.onDidChange(this.refresh);
  }

  readonly refresh = (): void => {
    this.revision++;
    this.problem = undefined;
    this.byPath.clear();
    this.searches.clear();
    this.changed.fire();
  };

  /** A document that is not on disk goes with the workspace. */
  of(uri: vscode.Uri | undefined): Recording | undefined {
    const isOnDisk = uri?.scheme === 'file' || uri?.scheme === 'vscode-notebook-cell';
    const path = (isOnDisk ? uri : vscode.workspace.workspaceFolders?.at(0)?.uri)?.fsPath;
    if (!this.byPath.has(path))
      this.byPath.set(
        path,
        this.unlessBroken(() => recordingFor(path)),
      );
    return this.byPath.get(path);
  }

  async searchFor(uri: vscode.Uri | undefined): Promise<RecordSearch | undefined> {
    const recording = this.of(uri);
    if (!recording) return undefined;
    const { store } = recording;
    if (this.searches.has(store)) return this.searches.get(store);
    this.watch(store, POLL_MS.store);
    const keys = [recording.key, ...(await this.ownKeys())];
    const search = this.unlessBroken(() => {
      withSegments(store, (segments) => segments.forEach((segment) => keyFor(segment, keys)));
      return { store, keys, revision: this.revision };
    });
    this.searches.set(store, search);
    return search;
  }

  /** For rewordings too, if the record has any sentences. It may ask to download the model. */
  async fullSearchFor(uri: vscode.Uri | undefined): Promise<RecordSearch | undefined> {
    const search = await this.searchFor(uri);
    const name = search && embedderIn(search.store);
    return name ? { ...search, embedder: await this.embedder(name) } : search;
  }

  async ownKeys(): Promise<RecordKey[]> {
    return (await this.keys.ring()).keys.filter(carriesMessages).map(recordKeyOf);
  }

  embedder(name: string): Promise<EmbedderSpec> {
    const supply = this.models.supply(undefined, this.models.store.forSentenceModels());
    return findEmbedder(name, homedir(), supply, settings.device());
  }

  async add(uri: vscode.Uri | undefined, writing: Writing): Promise<Entry | undefined> {
    const recording = this.of(uri);
    if (!recording?.isOn)
      throw new FiligreeError('bad-input', 'Recording is off here. Run "Filigree: Record What Tools Write…" first.');
    const embedder = recording.embedder === undefined ? undefined : await this.embedder(recording.embedder);
    const [entry] = await this.worker.call('record', { ...recording, embedder, writings: [writing] });
    this.refresh();
    return entry;
  }

  /** For what Filigree has written, if recording is on. The writing has succeeded, whatever becomes of this. */
  addOwn(uri: vscode.Uri, writing: Omit<Writing, 'label'>): void {
    if (!this.of(uri)?.isOn) return;
    this.add(uri, { ...writing, label: OWN_LABEL }).catch((error: unknown) =>
      notify('warning', `The new text was not recorded. ${toFailure(error).message}`),
    );
  }

  dispose(): void {
    this.listener.dispose();
    for (const path of this.watched) unwatchFile(path, this.refresh);
  }

  private watch(path: string, interval: number): void {
    if (!this.watched.has(path)) watchFile(path, { interval, persistent: false }, this.refresh);
    this.watched.add(path);
  }

  private unlessBroken<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      this.problem = toFailure(error).message;
      return undefined;
    }
  }
}
