import { homedir } from 'node:os';
import { dirname, posix } from 'node:path';
import * as vscode from 'vscode';
import { PUBLIC_KEY_CAVEAT } from '../../core/detection/wording';
import { cancelledError, toFailure } from '../../core/errors';
import { fingerprintOf, isPublic, type Key, marksTokens } from '../../core/keys/key';
import { presetKey, PRESETS } from '../../core/keys/presets';
import { importKey } from '../../key-import/import-key';
import { type MenuItem, showMenu } from '../menu';
import type { Models } from '../models/models';
import { notify, runCommand } from '../notifications';
import { noteIfBackup, readSmallFile } from './key-backups';
import { isSameKey, type KeyStore } from './key-store';
import { askForTokenizer } from './tokenizer-choice';
import type { UsableKeys } from './usable-keys';

export interface KeyServices {
  readonly keys: KeyStore;
  readonly models: Models;
  readonly usable: UsableKeys;
}

export function showImportMenu(services: KeyServices): Promise<void> {
  const presets = PRESETS.map(({ id, title }): MenuItem => ({
    label: `$(globe) ${title}`,
    description: 'public: anyone can forge it',
    run: () => addImported(services, presetKey(id)),
  }));
  return showMenu('Import Key', 'Where is the key?', [
    {
      label: '$(folder-opened) From a File',
      detail: 'A key file, generation_config.json, a vLLM or SGLang watermark config, or a MarkLLM config',
      run: () => importFiles(services),
    },
    {
      label: '$(clippy) Paste JSON',
      detail: 'Such as the value of --watermark-config',
      run: () => importPasted(services),
    },
    ...presets,
  ]);
}

export async function importFiles(services: KeyServices): Promise<void> {
  const uris = await vscode.window.showOpenDialog({
    title: 'Import a Key File',
    openLabel: 'Import',
    canSelectMany: true,
  });
  for (const uri of uris ?? []) {
    const key = await parseKey(await readSmallFile(uri), posix.basename(uri.path), dirname(uri.fsPath));
    await addImported(services, key, uri);
  }
}

async function importPasted(services: KeyServices): Promise<void> {
  const json = await vscode.window.showInputBox({
    title: 'Paste JSON',
    prompt: 'It stays hidden, since it holds the secret.',
    password: true,
    ignoreFocusOut: true,
  });
  if (json === undefined) return;
  // A command line has it in single quotes.
  const key = await parseKey(Buffer.from(json.trim().replace(/^'(.*)'$/s, '$1')), 'The pasted text', homedir());
  await addImported(services, key);
}

function parseKey(bytes: Uint8Array, source: string, folder: string): Promise<Key> {
  const readFile = (path: string): Promise<Uint8Array> => readSmallFile(vscode.Uri.file(path));
  return importKey({ bytes, source, folder, given: {}, readFile, chooseScheme });
}

export async function chooseScheme(schemes: readonly string[]): Promise<string> {
  const options = { title: 'Scheme', placeHolder: 'Which system is this key for?', ignoreFocusOut: true };
  const scheme = await vscode.window.showQuickPick(schemes, options);
  if (scheme === undefined) throw cancelledError();
  return scheme;
}

/** The file that a key came from is its backup. */
async function addImported(services: KeyServices, imported: Key, file?: vscode.Uri): Promise<void> {
  const usable = await withUsableTokenizer(services, imported);
  const before = (await services.keys.ring()).keys;
  const key = await services.keys.add(usable, file !== undefined);
  if (file) await noteIfBackup(services.keys, key, file);
  const { name } = key;
  // A stored key may just have found its tokenizer again.
  services.usable.retryBroken();
  if (before.some((other) => isSameKey(other, key))) return notify('info', `You already have this key, as "${name}".`);
  const caveat = isPublic(key) ? ` ${PUBLIC_KEY_CAVEAT}` : '';
  notify('info', `Imported the key "${name}". It only checks, until you choose to write with it.${caveat}`, {
    'Use for Writing': runCommand('filigree.writeWithKey', fingerprintOf(key)),
  });
}

/** A key is stored only once its tokenizer is at hand and works. */
export async function withUsableTokenizer({ models, usable }: KeyServices, key: Key): Promise<Key> {
  if (!marksTokens(key)) return key;
  if (key.tokenizer !== undefined) {
    try {
      await usable.prepare(key);
      return key;
    } catch (error) {
      notify('warning', toFailure(error).message);
    }
  }
  const completed = { ...key, tokenizer: await askForTokenizer(models) };
  usable.retryBroken();
  await usable.prepare(completed);
  return completed;
}
