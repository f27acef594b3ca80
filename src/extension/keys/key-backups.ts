// Exporting and deleting keys. A file counts as a key's backup only while it still holds that key.
import { homedir } from 'node:os';
import { join, posix } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { isPublic, type Key } from '../../core/keys/key';
import { requireKeyFileSize, formatKeyFile, parseKeyFile } from '../../core/keys/key-file';
import { requireReplaceable, saveSecretFile } from '../../files/replace-file';
import { notify } from '../notifications';
import { askWhereToSave } from '../save-dialog';
import type { KeyStore } from './key-store';
import { needsBackup } from './key-wording';

const UNDETECTABLE = 'Without a backup, text marked with it can never be detected again.';

export async function exportKey(store: KeyStore, key: Key): Promise<void> {
  // Not the workspace, where a key would soon be committed.
  const defaultUri = vscode.Uri.file(join(homedir(), `${key.name.replace(/[^\p{L}\p{N}]+/gu, '-')}.key.json`));
  const uri = await askWhereToSave({ title: 'Export Key', saveLabel: 'Export', defaultUri });
  if (uri.scheme === 'file') await requireReplaceable(uri.fsPath);
  const held = await keyIn(uri);
  const displaced = held && !hasSameSecret(held, key) ? held : undefined;
  if (displaced) await confirmReplacing(uri, displaced);

  if (uri.scheme === 'file') await saveSecretFile(uri.fsPath, formatKeyFile(key));
  else await vscode.workspace.fs.writeFile(uri, Buffer.from(formatKeyFile(key)));

  await noteIfBackup(store, key, uri);
  for (const other of (await store.ring()).keys)
    if (hasSameSecret(displaced, other)) await store.setBackups(other, await standingBackups(store, other));
  notify('info', `Exported "${key.name}". Keep the file secret: whoever holds it can forge this mark.`);
}

export async function deleteKey(store: KeyStore, key: Key): Promise<void> {
  const [exportFirst, justDelete] = ['Export, Then Delete', 'Delete'];
  const answer = await vscode.window.showWarningMessage(
    `Delete the key "${key.name}"?`,
    { modal: true, detail: (await backupWarning(store, key)) + UNDETECTABLE },
    exportFirst,
    justDelete,
  );
  if (answer === exportFirst) await exportKey(store, key);
  if (answer) await store.delete(key);
}

export async function noteIfBackup(store: KeyStore, key: Key, uri: vscode.Uri): Promise<void> {
  if (hasSameSecret(await keyIn(uri), key))
    await store.setBackups(key, [...new Set([...(await store.backupsOf(key)), uri.toString()])]);
}

export async function readSmallFile(uri: vscode.Uri): Promise<Uint8Array> {
  requireKeyFileSize((await vscode.workspace.fs.stat(uri)).size, posix.basename(uri.path));
  return vscode.workspace.fs.readFile(uri);
}

async function confirmReplacing(uri: vscode.Uri, displaced: Key): Promise<void> {
  const answer = await vscode.window.showWarningMessage(
    `${posix.basename(uri.path)} holds another key, "${displaced.name}". Replace it?`,
    { modal: true, detail: `That may be the key's only backup. ${UNDETECTABLE}` },
    'Replace',
  );
  if (!answer) throw cancelledError();
}

async function backupWarning(store: KeyStore, key: Key): Promise<string> {
  if (needsBackup(key, await store.ring())) return 'This key is not backed up. ';
  const latest = (await store.backupsOf(key)).at(-1);
  if (!latest || isPublic(key) || (await standingBackups(store, key)).length > 0) return '';
  return `This key may not be backed up: ${vscode.Uri.parse(latest).fsPath} is gone, or no longer holds it. `;
}

async function standingBackups(store: KeyStore, key: Key): Promise<string[]> {
  const known = await store.backupsOf(key);
  const held = await Promise.all(known.map((uri) => keyIn(vscode.Uri.parse(uri))));
  return known.filter((_, at) => hasSameSecret(held[at], key));
}

/** Undefined if there is no such file, or it is no key file. */
function keyIn(uri: vscode.Uri): Promise<Key | undefined> {
  return readSmallFile(uri)
    .then((bytes) => parseKeyFile(bytes, uri.path))
    .catch(() => undefined);
}

/** A name or a tokenizer can be given again. */
function hasSameSecret(a: Key | undefined, b: Key): boolean {
  return a?.scheme === b.scheme && JSON.stringify(a.params) === JSON.stringify(b.params);
}
