// What is stored of each key, and how two copies of it become one.
import * as z from 'zod';
import { FiligreeError, toFailure } from '../../core/errors';
import { isJsonObject } from '../../core/json';
import { fingerprintOf, type Key, validateKey } from '../../core/keys/key';

const keyState = z.looseObject({
  changedAt: z.number(),
  backedUp: z.boolean().optional(),
  /** The URIs of key files that held it. It may be backed up with none. */
  backups: z.array(z.string()).optional(),
  /** When it was chosen for writing. The latest choice holds. */
  chosenAt: z.number().optional(),
});

const storedKeys = z.looseObject({
  version: z.literal(1),
  active: z.string().optional(),
  keys: z.array(z.unknown()),
  states: z.record(z.string(), keyState).optional(),
});

/** A deleted key keeps its entry, without the key, so that an older copy cannot bring it back. */
export type KeyEntry = z.infer<typeof keyState> & { readonly key?: Key };

/** By fingerprint, in the order that the keys were added. */
export type KeyEntries = ReadonlyMap<string, KeyEntry>;

export interface KeyProblem {
  readonly name: string;
  /** Absent if the key cannot even be read. */
  readonly fingerprint?: string;
  readonly message: string;
}

export interface StoredKeys {
  readonly entries: KeyEntries;
  readonly unreadable: readonly KeyProblem[];
  /** Keeps whatever this version cannot read. */
  format(entries: KeyEntries): string;
}

export function parseStoredKeys(json: string | undefined): StoredKeys {
  const stored = parseOrRefuse(json);
  const entries = new Map<string, KeyEntry>();
  const unreadable = new Map<unknown, KeyProblem>();
  for (const value of stored.keys) {
    try {
      const key = validateKey(value, 'This');
      entries.set(fingerprintOf(key), { changedAt: 0, ...stored.states?.[fingerprintOf(key)], key });
    } catch (error) {
      const name = isJsonObject(value) && typeof value.name === 'string' ? value.name.slice(0, 80) : 'unnamed';
      unreadable.set(value, { name, message: `The key "${name}" cannot be read. ${toFailure(error).message}` });
    }
  }
  for (const [fingerprint, state] of Object.entries(stored.states ?? {}))
    if (!entries.has(fingerprint)) entries.set(fingerprint, state);
  // A store with no states names the chosen key only here.
  const active = entries.get(stored.active ?? '');
  if (stored.active && active && !chosenIn(entries)) entries.set(stored.active, { ...active, chosenAt: 1 });

  const format = (changed: KeyEntries): string =>
    JSON.stringify({
      ...stored,
      active: chosenIn(changed),
      keys: [...unreadable.keys(), ...keysIn(changed)],
      states: Object.fromEntries(
        [...changed].map(([fingerprint, entry]) => [fingerprint, { ...entry, key: undefined }]),
      ),
    });
  return { entries, unreadable: [...unreadable.values()], format };
}

/** Undefined if a later version wrote it. */
export function parseEntry(value: unknown): KeyEntry | undefined {
  try {
    const entry = keyState.parse(value);
    return { ...entry, key: entry.key === undefined ? undefined : validateKey(entry.key, 'This') };
  } catch {
    return undefined;
  }
}

/** The entries of `others` that are newer than those in `entries`, oldest first. */
export function newerEntries(entries: KeyEntries, others: KeyEntries): [string, KeyEntry][] {
  return [...others]
    .filter(([fingerprint, { changedAt }]) => changedAt > (entries.get(fingerprint)?.changedAt ?? -1))
    .sort(([, a], [, b]) => a.changedAt - b.changedAt);
}

export function keysIn(entries: KeyEntries): Key[] {
  return [...entries.values()].flatMap(({ key }) => key ?? []);
}

/** It may be a deleted key's fingerprint: no other key takes over unasked. */
export function chosenIn(entries: KeyEntries): string | undefined {
  const chosen = [...entries].filter(([, { chosenAt }]) => chosenAt !== undefined);
  return chosen.sort(([, a], [, b]) => Number(b.chosenAt) - Number(a.chosenAt)).at(0)?.[0];
}

function parseOrRefuse(json: string | undefined): z.infer<typeof storedKeys> {
  try {
    return json === undefined ? { version: 1, keys: [] } : storedKeys.parse(JSON.parse(json));
  } catch {
    throw new FiligreeError(
      'bad-key',
      'Your stored keys cannot be read, and were left untouched. A newer Filigree may have written them: update it.',
    );
  }
}
