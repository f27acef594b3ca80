import * as vscode from 'vscode';
import { FiligreeError, toFailure } from '../../core/errors';
import { fingerprintOf, type Key, marksTokens, noKeyError } from '../../core/keys/key';
import { locateKey } from '../../key-import/locate-key';
import type { LocatedKey } from '../../tokenizers/tokenizer-folder';
import type { WorkerClient } from '../../worker/client';
import type { Models } from '../models/models';
import type { KeyProblem } from './key-entries';
import type { KeyStore } from './key-store';

/** These say nothing about a key. */
const PASSING_TROUBLE = ['worker-crashed', 'worker-gave-up', 'cancelled'];

/** Makes keys ready to check with. A key whose tokenizer is gone or damaged is flagged, and the others go on. */
export class UsableKeys {
  /** Failures stay too, so that typing does not ask the Hub again at every key press. */
  private readonly folders = new Map<string, Promise<string | undefined>>();
  private readonly failedTokenizers = new Set<string>();
  /** By fingerprint, for each key that has been tried: what is wrong with it, if anything. */
  private readonly tried = new Map<string, string | undefined>();
  private readonly retrying = new Set<string>();
  private readonly changed = new vscode.EventEmitter<void>();
  /** A key has broken, or works again. */
  readonly onDidChange: vscode.Event<void> = this.changed.event;

  constructor(
    private readonly store: KeyStore,
    private readonly models: Models,
    private readonly worker: WorkerClient,
  ) {}

  /** The stored keys that work. */
  async list(): Promise<LocatedKey[]> {
    const keys = await Promise.all((await this.store.ring()).keys.map((key) => this.ifUsable(key)));
    return keys.flatMap((key) => key ?? []);
  }

  /** At least one key, or an error that says why there is none. */
  async require(): Promise<LocatedKey[]> {
    const keys = await this.list();
    if (keys.length > 0) return keys;
    const problem = (await this.problems()).at(0);
    throw problem ? new FiligreeError('bad-key', problem.message) : noKeyError();
  }

  /** The keys that checks leave out, as far as is known. */
  async problems(): Promise<KeyProblem[]> {
    const { keys, unreadable } = await this.store.ring();
    const broken = keys.flatMap((key) => {
      const message = this.tried.get(fingerprintOf(key));
      return message === undefined ? [] : [{ name: key.name, fingerprint: fingerprintOf(key), message }];
    });
    return [...broken, ...unreadable];
  }

  /** How many keys a check cannot look for, the missing ones included. */
  async leftOut(): Promise<number> {
    return (await this.problems()).length + (await this.store.ring()).missing.length;
  }

  /** Finds the key's tokenizer, downloads it if need be, and has the child read with it once. */
  async prepare(key: Key): Promise<LocatedKey> {
    const located = await this.locate(key);
    if (marksTokens(key)) await this.worker.call('detect', { text: '', keys: [located], options: {} });
    return located;
  }

  async locate(key: Key): Promise<LocatedKey> {
    const { tokenizer } = key;
    if (tokenizer === undefined) return key;
    if (!this.folders.has(tokenizer)) this.folders.set(tokenizer, this.findTokenizer(key));
    try {
      return { ...key, tokenizerFolder: await this.folders.get(tokenizer) };
    } catch (error) {
      this.failedTokenizers.add(tokenizer);
      const { code, message } = toFailure(error);
      const cause = code === 'cancelled' ? 'Its download was cancelled.' : message;
      throw new FiligreeError(
        code === 'hub-token-needed' ? code : 'bad-key',
        `The key "${key.name}" has no tokenizer to read with. ${cause}`,
      );
    }
  }

  /** Runs `work` with the keys that work. If it fails because one has broken since, it runs again without that one. */
  async use<T>(keys: () => Promise<LocatedKey[]>, work: (keys: LocatedKey[]) => Promise<T>): Promise<T> {
    const given = await keys();
    return work(given).catch(async (error: unknown) => {
      if (PASSING_TROUBLE.includes(toFailure(error).code)) throw error;
      for (const key of given) this.forget(key);
      const left = await keys();
      if (left.length === given.length) throw error;
      return work(left);
    });
  }

  /** Gives the broken keys another try, the next time that they are needed. */
  retryBroken(): void {
    for (const tokenizer of this.failedTokenizers) this.folders.delete(tokenizer);
    this.failedTokenizers.clear();
    for (const [fingerprint, problem] of this.tried) if (problem !== undefined) this.retrying.add(fingerprint);
  }

  private forget(key: Key): void {
    this.tried.delete(fingerprintOf(key));
    if (key.tokenizer !== undefined) this.folders.delete(key.tokenizer);
  }

  private async ifUsable(key: Key): Promise<LocatedKey | undefined> {
    if (!marksTokens(key)) return key;
    const fingerprint = fingerprintOf(key);
    const isKnown = this.tried.has(fingerprint) && !this.retrying.delete(fingerprint);
    if (isKnown && this.tried.get(fingerprint) !== undefined) return undefined;
    let [located, problem]: [LocatedKey?, string?] = [];
    try {
      located = await (isKnown ? this.locate(key) : this.prepare(key));
    } catch (error) {
      const { code, message } = toFailure(error);
      if (PASSING_TROUBLE.includes(code)) throw error;
      problem = message;
    }
    const hasChanged = this.tried.get(fingerprint) !== problem;
    this.tried.set(fingerprint, problem);
    if (hasChanged) this.changed.fire();
    return located;
  }

  private async findTokenizer(key: Key): Promise<string | undefined> {
    return (await locateKey(key, () => this.models.supply())).tokenizerFolder;
  }
}
