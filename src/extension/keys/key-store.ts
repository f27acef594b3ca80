import type * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import { fingerprintOf, type Key, validateKey } from '../../core/keys/key';
import {
  chosenIn,
  type KeyEntries,
  type KeyEntry,
  type KeyProblem,
  keysIn,
  newerEntries,
  parseEntry,
  parseStoredKeys,
  type StoredKeys,
} from './key-entries';
import { keyToStore } from './key-identity';
import { createSealingSecret, type KeyRecord, type KeyRecords, seal, unseal } from './key-records';

export interface KeyRing {
  readonly keys: readonly Key[];
  /** The key that the user chose to write with. */
  readonly active: Key | undefined;
  /** Fingerprints. */
  readonly backedUp: ReadonlySet<string>;
  /** Keys that were stored once, and that SecretStorage no longer has. */
  readonly missing: readonly MissingKey[];
  readonly unreadable: readonly KeyProblem[];
}

export type MissingKey = Pick<KeyRecord, 'name' | 'fingerprint'>;

const SLOT = 'filigree.keys';
const SEALING_SLOT = 'filigree.sealingSecret';

interface Snapshot {
  readonly stored: StoredKeys;
  readonly records: readonly KeyRecord[];
  /** Those of SecretStorage and of the records, whichever is newer. */
  readonly entries: KeyEntries;
  readonly missing: readonly KeyRecord[];
}

/** Gives the entries that change. `now` is later than every time in `entries`. */
type Edit = (entries: KeyEntries, now: number) => [fingerprint: string, entry: Partial<KeyEntry>][];

/**
 * The user's keys. They live in SecretStorage, which alone is not enough: VS Code drops a secret that it cannot
 * decrypt, and each browser tab saves its own stale copy of all secrets over the others'. So each key also has a
 * record on disk, whose name tells of a loss and whose sealed copy carries a change to the other windows.
 */
export class KeyStore implements vscode.Disposable {
  private cached: Promise<KeyRing> | undefined;
  private lastTurn: Promise<unknown> = Promise.resolve();
  private readonly listeners = new Set<() => void>();
  private readonly openedAt = Date.now();
  private readonly stopWatching: () => void;

  constructor(
    private readonly secrets: Pick<vscode.SecretStorage, 'get' | 'store' | 'onDidChange'>,
    private readonly records: KeyRecords,
  ) {
    const secretListener = secrets.onDidChange(({ key }) => key === SLOT && void this.refresh());
    const unwatch = records.watch(() => void this.refresh());
    this.stopWatching = () => {
      secretListener.dispose();
      unwatch();
    };
  }

  onDidChange(listener: () => void): vscode.Disposable {
    this.listeners.add(listener);
    return { dispose: () => this.listeners.delete(listener) };
  }

  ring(): Promise<KeyRing> {
    this.cached ??= this.inTurn(async () => {
      const snapshot = await this.read();
      // Checking goes on even where nothing can be written.
      await this.mendCopies(snapshot).catch(() => undefined);
      return toRing(snapshot);
    }).catch((error: unknown) => {
      this.cached = undefined;
      throw error;
    });
    return this.cached;
  }

  /** Reads the keys again, and tells the listeners if they have changed. */
  async refresh(): Promise<void> {
    const describe = (ring: Promise<KeyRing> | undefined): Promise<string> | undefined =>
      ring?.then((each) => JSON.stringify({ ...each, backedUp: [...each.backedUp] }), String);
    const before = describe(this.cached);
    this.cached = undefined;
    if ((await describe(this.ring())) !== (await before)) this.listeners.forEach((listener) => listener());
  }

  /** A browser tab sees only the secrets that were there when it loaded, so the first tab makes this one for all. */
  prepareForOtherTabs(): Promise<void> {
    return this.inTurn(async () => {
      if ((await this.read()).missing.length === 0) await this.sealingSecret();
    });
  }

  /** Returns the key as stored: under a free name, or as it already was. */
  async add(key: Key, backedUp: boolean = false): Promise<Key> {
    let added = key;
    const missing = (await this.ring()).missing.map(({ fingerprint }) => fingerprint);
    await this.change((entries) => {
      added = keyToStore(key, keysIn(entries), missing);
      const known = entries.get(fingerprintOf(added));
      if (!known?.key) added = { ...added, name: freeName(key.name, keysIn(entries)) };
      const state = known?.key ? { backedUp: backedUp || known.backedUp } : { backedUp, chosenAt: undefined };
      return [[fingerprintOf(added), { key: added, ...state }]];
    });
    return added;
  }

  rename(key: Key, name: string): Promise<void> {
    return this.update(key, (entries) => {
      const others = keysIn(entries).filter((other) => !isSameKey(other, key));
      return { key: validateKey({ ...key, name: freeName(name.trim(), others) }, 'The renamed key') };
    });
  }

  /** Keeps the key's use for writing. If `changed` is stored already, the two become one. */
  replace(key: Key, changed: Key): Promise<void> {
    return this.change((entries, now) => {
      if (isSameKey(key, changed)) return [];
      const known = entries.get(fingerprintOf(changed));
      const chosenAt = chosenIn(entries) === fingerprintOf(key) ? now : known?.key && known.chosenAt;
      return [
        [fingerprintOf(changed), { key: known?.key ?? changed, chosenAt }],
        [fingerprintOf(key), { key: undefined }],
      ];
    });
  }

  choose(key: Key): Promise<void> {
    return this.update(key, (_, now) => ({ chosenAt: now }));
  }

  /** The URIs of the files that are known to have held the key. */
  async backupsOf(key: Key): Promise<readonly string[]> {
    return (await this.inTurn(() => this.read())).entries.get(fingerprintOf(key))?.backups ?? [];
  }

  setBackups(key: Key, backups: string[]): Promise<void> {
    return this.update(key, () => ({ backedUp: backups.length > 0, backups }));
  }

  delete(key: Key): Promise<void> {
    return this.update(key, () => ({ key: undefined, backups: undefined }));
  }

  /** Stops reporting a missing key. Its sealed copy stays, in case the secret that opens it comes back. */
  async forget({ fingerprint }: MissingKey): Promise<void> {
    const record = (await this.records.list()).find((each) => each.fingerprint === fingerprint);
    if (record) await this.records.save({ ...record, expected: false });
    await this.refresh();
  }

  dispose(): void {
    this.stopWatching();
  }

  private update(key: Key, fields: (entries: KeyEntries, now: number) => Partial<KeyEntry>): Promise<void> {
    return this.change((entries, now) => {
      if (entries.get(fingerprintOf(key))?.key) return [[fingerprintOf(key), fields(entries, now)]];
      throw new FiligreeError('bad-key', `The key "${key.name}" was deleted meanwhile. Import it again.`);
    });
  }

  /** Each change starts from what is stored now, since another window may have changed it. */
  private async change(edit: Edit): Promise<void> {
    await this.inTurn(async () => {
      const snapshot = await this.read();
      if (snapshot.missing.some(({ changedAt }) => changedAt > this.openedAt)) {
        throw new FiligreeError(
          'stale-window',
          'Another window has stored a key that this one cannot see, and a change here could erase it. Reload this window.',
        );
      }
      const entries = new Map(snapshot.entries);
      const now = Math.max(Date.now(), ...[...entries.values()].map(({ changedAt }) => changedAt + 1));
      const apply = (fingerprint: string, fields: Partial<KeyEntry>): unknown =>
        entries.set(fingerprint, { ...entries.get(fingerprint), ...fields, changedAt: now });
      for (const [fingerprint, fields] of edit(snapshot.entries, now)) apply(fingerprint, fields);
      // An earlier choice must never come back into force.
      for (const [fingerprint, { chosenAt }] of entries)
        if (chosenAt !== undefined && fingerprint !== chosenIn(entries)) apply(fingerprint, { chosenAt: undefined });
      await this.secrets.store(SLOT, snapshot.stored.format(entries));
      for (const [fingerprint, entry] of newerEntries(snapshot.entries, entries)) await this.record(fingerprint, entry);
    });
    await this.refresh();
  }

  private async read(): Promise<Snapshot> {
    // Records are written last and read first, so a key that is being added is never taken for a missing one.
    const records = await this.records.list();
    const [json, secret] = await Promise.all([this.secrets.get(SLOT), this.secrets.get(SEALING_SLOT)]);
    const stored = parseStoredKeys(json);
    const sealed = new Map<string, KeyEntry>();
    for (const record of records) {
      const entry = secret === undefined ? undefined : parseEntry(unseal(record.sealed, secret));
      if (entry) sealed.set(record.fingerprint, entry);
    }
    const entries = new Map([...stored.entries, ...newerEntries(stored.entries, sealed)]);
    const missing = records.filter(({ expected, fingerprint }) => expected && !entries.has(fingerprint));
    return { stored, records, entries, missing };
  }

  /** Brings SecretStorage and the records up to date with each other. */
  private async mendCopies({ stored, records, entries }: Snapshot): Promise<void> {
    if (newerEntries(stored.entries, entries).length > 0) await this.secrets.store(SLOT, stored.format(entries));
    const recorded = new Map(records.map(({ fingerprint, changedAt }) => [fingerprint, { changedAt }]));
    for (const [fingerprint, entry] of newerEntries(recorded, entries)) await this.record(fingerprint, entry);
  }

  private async record(fingerprint: string, entry: KeyEntry): Promise<void> {
    const { key, changedAt } = entry;
    const sealed = seal(entry, await this.sealingSecret());
    await this.records.save({ version: 1, fingerprint, name: key?.name ?? '', changedAt, expected: !!key, sealed });
  }

  private async sealingSecret(): Promise<string> {
    const known = await this.secrets.get(SEALING_SLOT);
    const secret = known ?? createSealingSecret();
    if (known === undefined) await this.secrets.store(SEALING_SLOT, secret);
    return secret;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.lastTurn.then(work);
    this.lastTurn = done.catch(() => undefined);
    return done;
  }
}

export function isSameKey(a: Key | undefined, b: Key): boolean {
  return a !== undefined && fingerprintOf(a) === fingerprintOf(b);
}

function toRing({ stored, entries, missing }: Snapshot): KeyRing {
  return {
    keys: keysIn(entries),
    active: entries.get(chosenIn(entries) ?? '')?.key,
    backedUp: new Set([...entries].flatMap(([fingerprint, { backedUp }]) => (backedUp ? [fingerprint] : []))),
    missing: missing.map(({ name, fingerprint }) => ({ name, fingerprint })),
    unreadable: stored.unreadable,
  };
}

function freeName(wanted: string, keys: readonly Key[]): string {
  let name = wanted;
  for (let number = 2; keys.some((key) => key.name === name); number++) name = `${wanted.slice(0, 72)} (${number})`;
  return name;
}
