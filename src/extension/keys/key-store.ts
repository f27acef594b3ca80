import type * as vscode from 'vscode';
import * as z from 'zod';
import { FiligreeError } from '../../core/errors';
import { fingerprintOf, type Key, marksTokens, validateKey } from '../../core/keys/key';

export interface KeyRing {
  readonly keys: readonly Key[];
  /** The key that new text is marked with. */
  readonly active: Key | undefined;
}

const SLOT = 'filigree.keys';

const storedKeys = z.looseObject({ version: z.literal(1), active: z.string().optional(), keys: z.array(z.unknown()) });
type StoredKeys = z.infer<typeof storedKeys>;

/**
 * The user's keys, in SecretStorage. Each change starts from what is stored now, since another window may have
 * changed it, and leaves alone the entries that this version cannot read.
 */
export class KeyStore {
  private cached: Promise<KeyRing> | undefined;
  private lastChange: Promise<unknown> = Promise.resolve();

  constructor(private readonly secrets: Pick<vscode.SecretStorage, 'get' | 'store' | 'onDidChange'>) {
    this.onDidChange(() => (this.cached = undefined));
  }

  onDidChange(listener: () => void): vscode.Disposable {
    return this.secrets.onDidChange(({ key }) => key === SLOT && listener());
  }

  ring(): Promise<KeyRing> {
    this.cached ??= this.read().then(toRing, (error: unknown) => {
      this.cached = undefined;
      throw error;
    });
    return this.cached;
  }

  /** Returns the key as stored: under a free name, or as it already was. */
  async add(key: Key): Promise<Key> {
    let added = key;
    await this.change((stored, { keys }) => {
      const known = keys.find((other) => isSameKey(other, key));
      added = known ?? { ...key, name: freeName(key.name, keys) };
      return known ? stored : { ...stored, keys: [...stored.keys, added] };
    });
    return added;
  }

  rename(key: Key, name: string): Promise<void> {
    return this.change((stored, { keys }) => {
      const others = keys.filter((other) => !isSameKey(other, key));
      const renamed = validateKey({ ...key, name: freeName(name.trim(), others) }, 'The renamed key');
      return { ...stored, keys: stored.keys.map((entry) => (isSameKey(readable(entry), key) ? renamed : entry)) };
    });
  }

  /** Keeps the key's place, and its use for writing. If `changed` is stored already, the two become one. */
  replace(key: Key, changed: Key): Promise<void> {
    return this.change((stored, { keys, active }) => {
      const isKnown = !isSameKey(key, changed) && keys.some((other) => isSameKey(other, changed));
      return {
        ...stored,
        active: isSameKey(active, key) ? fingerprintOf(changed) : stored.active,
        keys: stored.keys.flatMap((entry) => (isSameKey(readable(entry), key) ? (isKnown ? [] : [changed]) : [entry])),
      };
    });
  }

  choose(key: Key): Promise<void> {
    return this.change((stored) => ({ ...stored, active: fingerprintOf(key) }));
  }

  delete(key: Key): Promise<void> {
    return this.change((stored) => ({
      ...stored,
      keys: stored.keys.filter((entry) => !isSameKey(readable(entry), key)),
    }));
  }

  private change(edit: (stored: StoredKeys, ring: KeyRing) => StoredKeys): Promise<void> {
    const done = this.lastChange.then(async () => {
      const stored = await this.read();
      await this.secrets.store(SLOT, JSON.stringify(edit(stored, toRing(stored))));
      this.cached = undefined;
    });
    this.lastChange = done.catch(() => undefined);
    return done;
  }

  private async read(): Promise<StoredKeys> {
    const json = await this.secrets.get(SLOT);
    try {
      return json === undefined ? { version: 1, keys: [] } : storedKeys.parse(JSON.parse(json));
    } catch {
      throw new FiligreeError(
        'bad-key',
        'Your stored keys cannot be read, and were left untouched. A newer Filigree may have written them: update it.',
      );
    }
  }
}

export function isSameKey(a: Key | undefined, b: Key): boolean {
  return a !== undefined && fingerprintOf(a) === fingerprintOf(b);
}

function readable(entry: unknown): Key | undefined {
  try {
    return validateKey(entry, 'A stored key');
  } catch {
    return undefined;
  }
}

function toRing(stored: StoredKeys): KeyRing {
  const keys = stored.keys.flatMap((entry) => readable(entry) ?? []);
  // A key from another system is usually imported to check text, so it writes only when chosen.
  const chosen = keys.find((key) => fingerprintOf(key) === stored.active);
  return { keys, active: chosen ?? keys.find((key) => !marksTokens(key)) };
}

function freeName(wanted: string, keys: readonly Key[]): string {
  let name = wanted;
  for (let number = 2; keys.some((key) => key.name === name); number++) name = `${wanted.slice(0, 72)} (${number})`;
  return name;
}
