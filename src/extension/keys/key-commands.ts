import { writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import {
  createKey,
  fingerprintOf,
  isPublic,
  type Key,
  keyNameProblem,
  marksTokens,
  noKeyError,
} from '../../core/keys/key';
import { formatKeyFile } from '../../core/keys/key-file';
import { DEFAULT_SCHEME, SCHEMES } from '../../core/schemes';
import type { LocatedKey } from '../../engines/tokenizers/tokenizer-folder';
import { carriesMessages } from '../../payload/seal';
import type { RegisterCommand } from '../commands';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../messages';
import { chooseScheme, importFiles, type KeyServices, showImportMenu, withUsableTokenizer } from './key-import';
import { isSameKey, type KeyStore } from './key-store';

export function registerKeyCommands(command: RegisterCommand, services: KeyServices): vscode.Disposable {
  const { keys: store } = services;
  return vscode.Disposable.from(
    command('manageKeys', () => manageKeys(services)),
    command('createKey', () => createNamedKey(services, DEFAULT_SCHEME)),
    command('importKey', () => showImportMenu(services)),
    command('exportKey', async (fingerprint: string) => {
      const key = (await store.ring()).keys.find((each) => fingerprintOf(each) === fingerprint);
      if (key) await exportKey(key);
    }),
  );
}

/** The active key, which is made on first use. */
export async function keyForWriting({ keys, tokenizers }: KeyServices): Promise<LocatedKey> {
  return tokenizers.locate((await keys.ring()).active ?? (await addNewKey(keys, createKey('My key'))));
}

/** The active key if it can carry a message, or else the first that can. One is made on first use. */
export async function keyForMessages(store: KeyStore): Promise<Key> {
  const { active, keys } = await store.ring();
  return [...(active ? [active] : []), ...keys].find(carriesMessages) ?? addNewKey(store, createKey('My key'));
}

export async function keysForChecking({ keys: store, tokenizers }: KeyServices): Promise<readonly LocatedKey[]> {
  const { keys } = await store.ring();
  if (keys.length > 0) return tokenizers.locateAll(keys);
  throw noKeyError();
}

async function manageKeys(services: KeyServices): Promise<void> {
  const { keys, active } = await services.keys.ring();
  const keyItems = keys.map((key): MenuItem => ({
    label: `$(key) ${withoutIcons(key.name)}`,
    description: [
      key.scheme,
      fingerprintOf(key),
      isPublic(key) && 'public',
      isSameKey(active, key) && 'used for writing',
    ]
      .filter(Boolean)
      .join(' · '),
    run: () => manageKey(services, key),
  }));
  const otherSchemes = SCHEMES.map(({ name }) => name).filter((name) => name !== DEFAULT_SCHEME);
  await showMenu('Filigree Keys', 'Documents are checked against all of these keys', [
    ...keyItems,
    { label: '$(add) Create a Key', run: () => createNamedKey(services, DEFAULT_SCHEME) },
    {
      label: "$(add) New Key in Another System's Scheme",
      run: async () => createNamedKey(services, await chooseScheme(otherSchemes)),
    },
    { label: '$(folder-opened) Import a Key File', run: () => importFiles(services) },
  ]);
}

function manageKey(services: KeyServices, key: Key): Promise<void> {
  const { keys: store } = services;
  const changeTokenizer: MenuItem = {
    label: '$(symbol-text) Change Tokenizer',
    description: withoutIcons(key.tokenizer ?? ''),
    run: async () => store.replace(key, await withUsableTokenizer(services, { ...key, tokenizer: undefined })),
  };
  return showMenu(key.name, 'Choose what to do with this key', [
    { label: '$(check) Use for Writing', run: () => store.choose(key) },
    { label: '$(edit) Rename', run: () => askForName(key.name).then((name) => store.rename(key, name)) },
    ...(marksTokens(key) ? [changeTokenizer] : []),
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
  if (name === undefined) throw cancelledError();
  return name;
}

async function createNamedKey(services: KeyServices, scheme: string): Promise<void> {
  const key = await withUsableTokenizer(services, createKey(await askForName('My key'), scheme));
  await services.keys.choose(await addNewKey(services.keys, key));
}

async function addNewKey(store: KeyStore, created: Key): Promise<Key> {
  const key = await store.add(created);
  notify(
    'info',
    `Created the key "${key.name}". Back it up: if it is lost, text marked with it can never be detected.`,
    {
      'Back Up Key': runCommand('filigree.exportKey', fingerprintOf(key)),
    },
  );
  return key;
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
