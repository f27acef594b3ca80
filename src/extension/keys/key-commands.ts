import { writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, posix } from 'node:path';
import * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import { checkKeyFileSize, formatKeyFile, parseKeyFile } from '../../core/key-file';
import { createKey, fingerprintOf, type Key, keyNameProblem, noKeyError } from '../../core/keys';
import type { RegisterCommand } from '../commands';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../messages';
import { isSameKey, type KeyStore } from './key-store';

export function registerKeyCommands(command: RegisterCommand, store: KeyStore): vscode.Disposable {
  return vscode.Disposable.from(
    command('manageKeys', () => manageKeys(store)),
    command('createKey', () => createNamedKey(store)),
    command('importKey', () => importKeys(store)),
    command('exportKey', async (fingerprint: string) => {
      const key = (await store.ring()).keys.find((each) => fingerprintOf(each) === fingerprint);
      if (key) await exportKey(key);
    }),
  );
}

/** The active key, which is made on first use. */
export async function keyForWriting(store: KeyStore): Promise<Key> {
  return (await store.ring()).active ?? addNewKey(store, 'My key');
}

export async function keysForChecking(store: KeyStore): Promise<readonly Key[]> {
  const { keys } = await store.ring();
  if (keys.length > 0) return keys;
  throw noKeyError();
}

async function manageKeys(store: KeyStore): Promise<void> {
  const { keys, active } = await store.ring();
  const keyItems = keys.map((key): MenuItem => ({
    label: `$(key) ${withoutIcons(key.name)}`,
    description: `${key.scheme} · ${fingerprintOf(key)}${isSameKey(active, key) ? ' · used for writing' : ''}`,
    run: () => manageKey(store, key),
  }));
  await showMenu('Filigree Keys', 'Documents are checked against all of these keys', [
    ...keyItems,
    { label: '$(add) Create a Key', run: () => createNamedKey(store) },
    { label: '$(folder-opened) Import a Key File', run: () => importKeys(store) },
  ]);
}

function manageKey(store: KeyStore, key: Key): Promise<void> {
  return showMenu(key.name, 'Choose what to do with this key', [
    { label: '$(check) Use for Writing', run: () => store.choose(key) },
    { label: '$(edit) Rename', run: () => askForName(key.name).then((name) => store.rename(key, name)) },
    { label: '$(save) Export', description: 'as a backup, or for the command line', run: () => exportKey(key) },
    { label: '$(trash) Delete', run: () => deleteKey(store, key) },
  ]);
}

async function askForName(value: string): Promise<string> {
  const name = await vscode.window.showInputBox({
    title: 'Key Name',
    prompt: 'Reports show this name.',
    value,
    validateInput: keyNameProblem,
  });
  if (name === undefined) throw new FiligreeError('cancelled', 'Cancelled.');
  return name;
}

async function createNamedKey(store: KeyStore): Promise<void> {
  await store.choose(await addNewKey(store, await askForName('My key')));
}

async function addNewKey(store: KeyStore, name: string): Promise<Key> {
  const key = await store.add(createKey(name));
  notify(
    'info',
    `Created the key "${key.name}". Back it up: if it is lost, text marked with it can never be detected.`,
    {
      'Back Up Key': runCommand('filigree.exportKey', fingerprintOf(key)),
    },
  );
  return key;
}

async function importKeys(store: KeyStore): Promise<void> {
  const uris = await vscode.window.showOpenDialog({
    title: 'Import a Key File',
    openLabel: 'Import',
    canSelectMany: true,
  });
  for (const uri of uris ?? []) {
    const source = posix.basename(uri.path);
    checkKeyFileSize((await vscode.workspace.fs.stat(uri)).size, source);
    const key = parseKeyFile(await vscode.workspace.fs.readFile(uri), source);
    const known = (await store.ring()).keys.some((other) => isSameKey(other, key));
    const { name } = await store.add(key);
    notify('info', known ? `You already have this key, as "${name}".` : `Imported the key "${name}".`);
  }
}

async function exportKey(key: Key): Promise<void> {
  // Not the workspace, where a key would soon be committed.
  const defaultUri = vscode.Uri.file(join(homedir(), `${key.name.replace(/[^\p{L}\p{N}]+/gu, '-')}.key.json`));
  const uri = await vscode.window.showSaveDialog({ title: 'Export Key', saveLabel: 'Export', defaultUri });
  if (!uri) return;
  if (uri.scheme === 'file') await writeFile(uri.fsPath, formatKeyFile(key), { mode: 0o600 });
  else await vscode.workspace.fs.writeFile(uri, Buffer.from(formatKeyFile(key)));
  notify('info', `Exported "${key.name}". Keep the file secret: whoever holds it can forge this mark.`);
}

async function deleteKey(store: KeyStore, key: Key): Promise<void> {
  const detail = 'Without a backup, text marked with this key can never be detected again.';
  const answer = await vscode.window.showWarningMessage(
    `Delete the key "${key.name}"?`,
    { modal: true, detail },
    'Delete',
  );
  if (answer) await store.delete(key);
}
