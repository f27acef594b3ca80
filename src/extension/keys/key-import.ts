import { homedir } from 'node:os';
import { dirname, posix } from 'node:path';
import * as vscode from 'vscode';
import { PUBLIC_KEY_CAVEAT } from '../../core/detection/wording';
import { cancelledError, toFailure } from '../../core/errors';
import { isPublic, type Key, marksTokens } from '../../core/keys/key';
import { checkKeyFileSize } from '../../core/keys/key-file';
import { presetKey, PRESETS } from '../../core/keys/presets';
import { importKey } from '../../engines/import-key';
import { type MenuItem, showMenu } from '../menu';
import { notify } from '../messages';
import type { Models } from '../models/models';
import { isSameKey, type KeyStore } from './key-store';
import { askForTokenizer } from './tokenizer-choice';
import type { Tokenizers } from './tokenizers';

export interface KeyServices {
  readonly keys: KeyStore;
  readonly models: Models;
  readonly tokenizers: Tokenizers;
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
    await importBytes(services, await readSmallFile(uri), posix.basename(uri.path), dirname(uri.fsPath));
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
  await importBytes(services, Buffer.from(json.trim().replace(/^'(.*)'$/s, '$1')), 'The pasted text', homedir());
}

async function importBytes(services: KeyServices, bytes: Uint8Array, source: string, folder: string): Promise<void> {
  const readFile = (path: string): Promise<Uint8Array> => readSmallFile(vscode.Uri.file(path));
  await addImported(services, await importKey({ bytes, source, folder, given: {}, readFile, chooseScheme }));
}

async function readSmallFile(uri: vscode.Uri): Promise<Uint8Array> {
  checkKeyFileSize((await vscode.workspace.fs.stat(uri)).size, posix.basename(uri.path));
  return vscode.workspace.fs.readFile(uri);
}

export async function chooseScheme(schemes: readonly string[]): Promise<string> {
  const options = { title: 'Scheme', placeHolder: 'Which system is this key for?', ignoreFocusOut: true };
  const scheme = await vscode.window.showQuickPick(schemes, options);
  if (scheme === undefined) throw cancelledError();
  return scheme;
}

async function addImported(services: KeyServices, imported: Key): Promise<void> {
  const key = await withUsableTokenizer(services, imported);
  const known = (await services.keys.ring()).keys.some((other) => isSameKey(other, key));
  const { name } = await services.keys.add(key);
  const caveat = isPublic(key) ? ` ${PUBLIC_KEY_CAVEAT}` : '';
  notify('info', known ? `You already have this key, as "${name}".` : `Imported the key "${name}".${caveat}`);
}

/** One key that cannot read would stop every check, so it is stored only once its tokenizer is at hand. */
export async function withUsableTokenizer({ models, tokenizers }: KeyServices, key: Key): Promise<Key> {
  if (!marksTokens(key)) return key;
  if (key.tokenizer !== undefined) {
    try {
      await tokenizers.locate(key);
      return key;
    } catch (error) {
      notify('warning', toFailure(error).message);
    }
  }
  const completed = { ...key, tokenizer: await askForTokenizer(models) };
  tokenizers.retryFailed();
  await tokenizers.locate(completed);
  return completed;
}
