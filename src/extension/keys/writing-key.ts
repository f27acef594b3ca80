import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { createKey, fingerprintOf, type Key } from '../../core/keys/key';
import { carriesMessages } from '../../messages/seal';
import type { LocatedKey } from '../../tokenizers/tokenizer-folder';
import { notify, runCommand, withoutIcons } from '../notifications';
import { importFiles, type KeyServices } from './key-import';
import type { KeyRing, KeyStore } from './key-store';
import { describeKey, describeMissing } from './key-wording';

const FIRST_KEY_NAME = 'My key';

/** The key that the user chose for writing. With none, they are asked, or told of their first key. */
export async function keyForWriting(services: KeyServices): Promise<LocatedKey> {
  return services.usable.locate(await chosenKey(services, () => true));
}

export function keyForMessages(services: KeyServices): Promise<Key> {
  return chosenKey(services, carriesMessages);
}

/** Whether `keyForWriting` would have to ask, which typing must never cause. */
export function needsChoice(ring: KeyRing): boolean {
  return !ring.active && !isFirstUse(ring);
}

function isFirstUse({ keys, missing, unreadable }: KeyRing): boolean {
  return keys.length + missing.length + unreadable.length === 0;
}

async function chosenKey(services: KeyServices, suits: (key: Key) => boolean): Promise<Key> {
  const { keys: store } = services;
  const ring = await store.ring();
  if (ring.active && suits(ring.active)) return ring.active;
  const answer = isFirstUse(ring) ? 'create' : await askForKey(ring, suits);
  if (answer === 'import') {
    await importFiles(services);
    return chosenKey(services, suits);
  }
  // A key that was picked only to carry a message leaves the key for writing as it is.
  if (answer === 'create') return addNewKey(store, createKey(FIRST_KEY_NAME), !ring.active);
  if (!ring.active) await store.choose(answer);
  return answer;
}

async function askForKey(ring: KeyRing, suits: (key: Key) => boolean): Promise<Key | 'create' | 'import'> {
  type Choice = vscode.QuickPickItem & { readonly answer: Key | 'create' | 'import' };
  const importBackup: Choice = { label: '$(folder-opened) Import a Backup', answer: 'import' };
  const choices: Choice[] = [
    ...(ring.missing.length > 0 ? [{ ...importBackup, detail: withoutIcons(describeMissing(ring.missing)) }] : []),
    { label: '$(add) Create a New Key', detail: 'A mark that only you can write or find', answer: 'create' },
    ...ring.keys.filter(suits).map((key) => ({
      label: `$(key) ${withoutIcons(key.name)}`,
      description: describeKey(key, ring),
      answer: key,
    })),
  ];
  const choice = await vscode.window.showQuickPick(choices, {
    title: 'Choose a Key to Write With',
    placeHolder: 'Everyone who holds the key can find this mark, and can write it too',
    ignoreFocusOut: true,
  });
  if (!choice) throw cancelledError();
  return choice.answer;
}

export async function addNewKey(store: KeyStore, created: Key, writes: boolean = true): Promise<Key> {
  const key = await store.add(created);
  if (writes) await store.choose(key);
  notify(
    'info',
    `Created the key "${key.name}". Back it up: if it is lost, text marked with it can never be detected.`,
    {
      'Back Up Key': runCommand('filigree.exportKey', fingerprintOf(key)),
    },
  );
  return key;
}
