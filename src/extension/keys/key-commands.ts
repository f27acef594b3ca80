import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { createKey, fingerprintOf, type Key, keyNameProblem, marksTokens, tiedToFolder } from '../../core/keys/key';
import { DEFAULT_SCHEME, SCHEME_NAMES } from '../../core/schemes';
import type { RegisterCommand } from '../commands';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../notifications';
import { deleteKey, exportKey } from './key-backups';
import { chooseScheme, importFiles, type KeyServices, showImportMenu, withUsableTokenizer } from './key-import';
import { isSameKey, type KeyStore, type MissingKey } from './key-store';
import { describeKey, describeMissing } from './key-wording';
import { addNewKey } from './writing-key';

export function registerKeyCommands(command: RegisterCommand, services: KeyServices): vscode.Disposable {
  const { keys: store } = services;
  const withKey = (use: (key: Key) => Promise<unknown>) => async (fingerprint: string) => {
    const key = (await store.ring()).keys.find((each) => fingerprintOf(each) === fingerprint);
    if (key) await use(key);
  };
  return vscode.Disposable.from(
    command('manageKeys', () => manageKeys(services)),
    command('manageKey', (fingerprint: string) => manageByFingerprint(services, fingerprint)),
    command('createKey', () => createNamedKey(services, DEFAULT_SCHEME)),
    command('importKey', () => showImportMenu(services)),
    command('importBackup', () => importFiles(services)),
    command(
      'exportKey',
      withKey((key) => exportKey(store, key)),
    ),
    command(
      'writeWithKey',
      withKey((key) => store.choose(key)),
    ),
    watchForLosses(store),
  );
}

/** Says once in each window which keys have gone missing. */
function watchForLosses(store: KeyStore): vscode.Disposable {
  const told = new Set<string>();
  async function tell(): Promise<void> {
    // Keys that cannot be read show as a failed check.
    const missing = (await store.ring().catch(() => undefined))?.missing ?? [];
    if (missing.every(({ fingerprint }) => told.has(fingerprint))) return;
    for (const { fingerprint } of missing) told.add(fingerprint);
    notify('error', describeMissing(missing), {
      'Import Backup': runCommand('filigree.importBackup'),
      'Manage Keys': runCommand('filigree.manageKeys'),
    });
  }
  if (vscode.env.uiKind === vscode.UIKind.Web) store.prepareForOtherTabs().catch(() => undefined);
  void tell();
  return vscode.Disposable.from(
    store.onDidChange(() => void tell()),
    vscode.window.onDidChangeWindowState(({ focused }) => focused && void store.refresh()),
  );
}

async function manageKeys(services: KeyServices): Promise<void> {
  const [ring, problems] = await Promise.all([services.keys.ring(), services.usable.problems()]);
  const keyItems = ring.keys.map((key): MenuItem => {
    const problem = problems.find(({ fingerprint }) => fingerprint === fingerprintOf(key));
    return {
      label: `$(${problem ? 'warning' : 'key'}) ${withoutIcons(key.name)}`,
      description: describeKey(key, ring),
      detail: problem && withoutIcons(problem.message),
      run: () => manageKey(services, key),
    };
  });
  const missingItems = ring.missing.map((key): MenuItem => ({
    label: `$(error) ${withoutIcons(key.name)}`,
    description: 'Missing',
    run: () => manageMissingKey(services, key),
  }));
  const unreadableItems = ring.unreadable.map(({ name, message }): MenuItem => ({
    label: `$(warning) ${withoutIcons(name)}`,
    description: 'Cannot be read',
    run: () => notify('warning', message),
  }));
  const otherSchemes = SCHEME_NAMES.filter((name) => name !== DEFAULT_SCHEME);
  await showMenu('Filigree Keys', 'Documents are checked against all of these keys', [
    ...missingItems,
    ...keyItems,
    ...unreadableItems,
    { label: '$(add) Create a Key', run: () => createNamedKey(services, DEFAULT_SCHEME) },
    {
      label: "$(add) New Key in Another System's Scheme",
      run: async () => createNamedKey(services, await chooseScheme(otherSchemes)),
    },
    { label: '$(folder-opened) Import a Key File', run: () => importFiles(services) },
  ]);
}

async function manageByFingerprint(services: KeyServices, fingerprint: string): Promise<void> {
  const { keys, missing } = await services.keys.ring();
  const key = keys.find((each) => fingerprintOf(each) === fingerprint);
  const lost = missing.find((each) => each.fingerprint === fingerprint);
  return key ? manageKey(services, key) : lost ? manageMissingKey(services, lost) : manageKeys(services);
}

async function manageKey(services: KeyServices, key: Key): Promise<void> {
  const { keys: store } = services;
  const ring = await store.ring();
  const changeTokenizer: MenuItem = {
    label: '$(symbol-text) Change Tokenizer',
    description: withoutIcons(key.tokenizer ?? ''),
    run: async () =>
      store.replace(key, await withUsableTokenizer(services, { ...tiedToFolder(key), tokenizer: undefined })),
  };
  return showMenu(withoutIcons(key.name), `${describeKey(key, ring)} · fingerprint ${fingerprintOf(key)}`, [
    { label: '$(save) Export', description: 'as a backup, or for the command line', run: () => exportKey(store, key) },
    ...(isSameKey(ring.active, key) ? [] : [{ label: '$(check) Use for Writing', run: () => store.choose(key) }]),
    { label: '$(edit) Rename', run: () => askForName(key.name).then((name) => store.rename(key, name)) },
    ...(marksTokens(key) ? [changeTokenizer] : []),
    { label: '$(trash) Delete', run: () => deleteKey(store, key) },
  ]);
}

function manageMissingKey(services: KeyServices, key: MissingKey): Promise<void> {
  return showMenu(withoutIcons(key.name), `Missing · fingerprint ${key.fingerprint}`, [
    { label: '$(folder-opened) Import a Backup', run: () => importFiles(services) },
    {
      label: '$(refresh) Reload Window',
      description: 'after unlocking your keyring, or if another tab made the key',
      run: runCommand('workbench.action.reloadWindow'),
    },
    { label: '$(trash) Forget It', description: 'and stop warning', run: () => services.keys.forget(key) },
  ]);
}

async function askForName(value: string): Promise<string> {
  const name = await vscode.window.showInputBox({
    title: 'Key Name',
    prompt: 'The sidebar shows this name. An exported report shows it only if you agree.',
    value,
    validateInput: keyNameProblem,
  });
  if (name === undefined) throw cancelledError();
  return name;
}

async function createNamedKey(services: KeyServices, scheme: string): Promise<void> {
  const key = await withUsableTokenizer(services, createKey(await askForName('My key'), scheme));
  await addNewKey(services.keys, key);
}
