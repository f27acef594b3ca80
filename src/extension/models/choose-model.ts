import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { isHubId, listModel } from '../../engines/hub/hub-client';
import { filesFor, formatBytes, sizeOf } from '../../engines/hub/model-store';
import { DEFAULT_HUB_CODE_MODEL, DEFAULT_HUB_MODEL, type ModelSource } from '../../engines/model-source';
import { graphPath, pickQuantisation, type Quantisation, QUANTISATIONS } from '../../engines/quantisation';
import type { RegisterCommand } from '../commands';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../messages';
import { MODEL_SETTINGS, settings, updateSetting } from '../settings';
import type { Models } from './models';
import type { Role } from './roles';

export function registerChooseModel(command: RegisterCommand, models: Models): vscode.Disposable {
  return vscode.Disposable.from(
    command('chooseModel', () => chooseModel(models, 'prose')),
    command('enterHubToken', () => enterToken(models)),
  );
}

async function chooseModel(models: Models, role: Role): Promise<void> {
  const source = models.source(role);
  const choice = (setting: string, description: string): MenuItem => ({
    label: `$(chip) ${withoutIcons(models.name(models.source(role, setting)))}`,
    description,
    run: () => use(models, role, setting),
  });
  const recommended = role === 'prose' ? DEFAULT_HUB_MODEL : DEFAULT_HUB_CODE_MODEL;
  const items: MenuItem[] = [
    choice('', 'the default'),
    ...(models.name(models.source(role, '')) === recommended ? [] : [choice(recommended, `for ${role}`)]),
    { label: '$(cloud-download) Another Model on the Hub', run: () => askForId(models, role) },
    { label: '$(folder-opened) A Model Folder', run: () => askForFolder(models, role) },
    ...(role === 'prose' ? [{ label: '$(code) The Model for Code', run: () => chooseModel(models, 'code') }] : []),
    {
      label: '$(server) A Server',
      description: 'vLLM, SGLang, llama.cpp, Ollama or TGI',
      run: runCommand('filigree.connectServer'),
    },
    { label: '$(key) Enter Hub Token', description: 'for gated and private models', run: () => enterToken(models) },
  ];
  if (source.kind === 'hub' && (await models.store.find(source.id, 'auto'))) {
    items.push({
      label: '$(trash) Delete the Download',
      description: source.id,
      run: () => deleteDownload(models, source.id),
    });
  }
  await showMenu(
    role === 'prose' ? 'Filigree Model' : 'Filigree Model for Code',
    `Local model: ${models.name(source)}`,
    items,
  );
}

async function askForId(models: Models, role: Role): Promise<void> {
  const id = await vscode.window.showInputBox({
    title: 'Hub Model',
    prompt: 'A text model that is exported to ONNX for transformers.js.',
    placeHolder: 'owner/name',
    validateInput: (text) => (isHubId(text.trim()) ? undefined : 'A Hub id has the form owner/name.'),
  });
  if (id) await use(models, role, id.trim());
}

async function askForFolder(models: Models, role: Role): Promise<void> {
  const uris = await vscode.window.showOpenDialog({
    title: 'Model Folder',
    canSelectFolders: true,
    canSelectFiles: false,
  });
  if (uris) await use(models, role, uris[0].fsPath);
}

async function use(models: Models, role: Role, setting: string): Promise<void> {
  const source = models.source(role, setting);
  const offered = await quantisationsOf(models, source);
  // Throws the reason if the model has no usable weights.
  pickQuantisation('auto', (quantisation) => offered.has(quantisation), models.name(source));
  const items = [...offered].map(([label, description]) => ({ label, description }));
  const picked = items.length === 1 ? items[0] : await vscode.window.showQuickPick(items, { title: 'Quantisation' });
  if (!picked) return;
  await updateSetting(MODEL_SETTINGS[role].source, setting || undefined);
  await updateSetting(
    MODEL_SETTINGS[role].quantisation,
    items.length === 1 && source.kind === 'folder' ? undefined : picked.label,
  );
  await models.prepare(role);
  if (settings.serverUrl()) await updateSetting('server.url', undefined);
  notify('info', `Filigree now writes ${role === 'code' ? 'code ' : ''}with ${models.name(source)} (${picked.label}).`);
}

/** Each quantisation on offer, with a note on what it takes to use it. */
async function quantisationsOf(models: Models, source: ModelSource): Promise<Map<Quantisation, string>> {
  const offered = new Map<Quantisation, string>();
  for (const quantisation of QUANTISATIONS) {
    if (source.kind === 'folder' && existsSync(join(source.path, graphPath(quantisation))))
      offered.set(quantisation, '');
    if (source.kind === 'hub' && (await models.store.find(source.id, quantisation)))
      offered.set(quantisation, 'downloaded');
  }
  if (source.kind === 'folder') return offered;
  const listing = await listModel(source.id, await models.hubAccess()).catch((error: unknown) => {
    // Offline, what is already downloaded is still on offer.
    if (offered.size === 0) throw error;
  });
  for (const quantisation of QUANTISATIONS) {
    if (offered.has(quantisation) || !listing?.files.some(({ path }) => path === graphPath(quantisation))) continue;
    offered.set(quantisation, formatBytes(sizeOf(filesFor(listing, quantisation))));
  }
  return offered;
}

async function enterToken(models: Models): Promise<void> {
  const prompt = 'It is kept in secret storage and sent only to the Hub. Leave it empty to remove it.';
  const token = await vscode.window.showInputBox({ title: 'Hub Token', prompt, password: true, ignoreFocusOut: true });
  if (token !== undefined) await models.saveToken(token.trim());
}

async function deleteDownload(models: Models, id: string): Promise<void> {
  if (await vscode.window.showWarningMessage(`Delete the download of ${id}?`, { modal: true }, 'Delete')) {
    await models.store.remove(id);
  }
}
