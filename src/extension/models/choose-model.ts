import * as vscode from 'vscode';
import { offersOf } from '../../downloads/model-files';
import { formatBytes, sizeOf, withListing } from '../../downloads/model-store';
import { holdsSafetensors } from '../../engines/convert/safetensors';
import { CONVERTED, graphsAmong, noWeightsError, type Quantisation } from '../../engines/graph-files';
import { listModelFolder } from '../../engines/local/model-folder';
import {
  DEFAULT_HUB_CODE_MODEL,
  DEFAULT_HUB_MODEL,
  isHubId,
  type ModelSource,
  quantisationsFor,
  SMALL_HUB_MODEL,
} from '../../engines/model-source';
import type { RegisterCommand } from '../commands';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../notifications';
import { MODEL_SETTINGS, settings, updateSetting } from '../settings';
import type { Models } from './models';
import type { Role } from './roles';

interface GoodModel {
  readonly id: string;
  readonly note: string;
  /** In bytes, roughly. The download dialog gives the exact size. */
  readonly download: number;
  readonly memory: number;
}

/** All under Apache-2.0. Memory is estimated from the number of weights, by what the smallest takes. */
const GOOD_MODELS: Readonly<Record<Role, readonly GoodModel[]>> = {
  prose: [
    { id: SMALL_HUB_MODEL, note: 'The quickest. English only.', download: 270e6, memory: 0.5e9 },
    { id: DEFAULT_HUB_MODEL, note: 'Quick on any computer. English only.', download: 726e6, memory: 0.8e9 },
    { id: 'Qwen/Qwen3-0.6B', note: 'Writes many languages.', download: 1.5e9, memory: 1.4e9 },
    {
      id: 'Qwen/Qwen2.5-1.5B-Instruct',
      note: 'Writes best, and wants a fast computer.',
      download: 3.1e9,
      memory: 2.6e9,
    },
  ],
  code: [
    { id: DEFAULT_HUB_CODE_MODEL, note: 'Quick enough for suggestions.', download: 500e6, memory: 1.1e9 },
    {
      id: 'Qwen/Qwen2.5-Coder-1.5B',
      note: 'Writes better code, and wants a fast computer.',
      download: 3.1e9,
      memory: 2.6e9,
    },
  ],
};

export function registerChooseModel(command: RegisterCommand, models: Models): vscode.Disposable {
  return vscode.Disposable.from(
    command('chooseModel', () => chooseModel(models, 'prose')),
    command('enterHubToken', () => enterToken(models)),
  );
}

async function chooseModel(models: Models, role: Role): Promise<void> {
  // The user may now want to try for it again.
  if (role === 'code') models.lacksCodeDefault = false;
  const source = models.source(role);
  const fallback = models.source(role, '');
  const isDefault = (id: string): boolean => fallback.kind === 'hub' && fallback.id === id;
  const choice = (setting: string, notes: readonly (string | false)[], detail?: string): MenuItem => ({
    label: `$(chip) ${withoutIcons(models.name(models.source(role, setting)))}`,
    description: notes.filter(Boolean).join(' · '),
    detail,
    run: () => use(models, role, setting),
  });
  const good = GOOD_MODELS[role].map(async ({ id, note, download, memory }) => {
    const where = (await models.store.find(id, 'auto'))
      ? '$(check) on disk'
      : `about ${formatBytes(download)} to download`;
    const detail = `${note} Takes about ${formatBytes(memory)} of memory.`;
    return choice(isDefault(id) ? '' : id, [isDefault(id) && 'the default', where], detail);
  });
  const items: MenuItem[] = [
    ...(GOOD_MODELS[role].some(({ id }) => isDefault(id))
      ? []
      : [choice('', ['the default', fallback.kind === 'folder' && '$(check) on disk'])]),
    ...(await Promise.all(good)),
    { label: '$(cloud-download) Another Model on the Hub', run: () => askForId(models, role) },
    { label: '$(folder-opened) A Model Folder', run: () => askForFolder(models, role) },
    ...(role === 'prose' ? [{ label: '$(code) The Model for Code', run: () => chooseModel(models, 'code') }] : []),
    {
      label: '$(server) A Server',
      description: 'Ollama, LM Studio, llama.cpp, vLLM, SGLang or TGI',
      run: runCommand('filigree.connectServer'),
    },
    {
      label: '$(sparkle) A Chat Model',
      description: "Copilot's or any hosted one: it drafts prose, and the key marks it",
      run: runCommand('filigree.writeWithChatModel'),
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
    prompt: 'A GPT-2, Llama, Qwen2 or Qwen3 model, or any text model that is exported to ONNX.',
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
  const items = [...offered].map(([label, description]) => ({ label, description }));
  const picked = items.length === 1 ? items[0] : await vscode.window.showQuickPick(items, { title: 'Quantisation' });
  if (!picked) return;
  await updateSetting(MODEL_SETTINGS[role].source, setting || undefined);
  await updateSetting(
    MODEL_SETTINGS[role].quantisation,
    items.length === 1 && source.kind === 'folder' ? undefined : picked.label,
  );
  const { model } = await models.prepare(role);
  if (settings.serverUrl()) await updateSetting('server.url', undefined);
  if (role === 'prose' && settings.chat().writes) await updateSetting('chat.writes', undefined);
  notify(
    'info',
    `Filigree now writes ${role === 'code' ? 'code ' : ''}with ${models.name(models.source(role))} (${model.quantisation === 'auto' ? picked.label : model.quantisation}).`,
  );
}

/** Each quantisation on offer, with a note on what it takes to use it. Throws the reason if there is none. */
async function quantisationsOf(models: Models, source: ModelSource): Promise<Map<Quantisation, string>> {
  if (source.kind === 'folder') {
    const files = listModelFolder(source.path);
    const graphs = [...graphsAmong(files).keys()];
    if (graphs.length === 0 && !holdsSafetensors(files)) throw noWeightsError(files, source.path);
    return new Map((graphs.length > 0 ? graphs : ([CONVERTED] as const)).map((quantisation) => [quantisation, '']));
  }
  const offered = new Map<Quantisation, string>();
  for (const quantisation of quantisationsFor(source.id))
    if (await models.store.find(source.id, quantisation)) offered.set(quantisation, 'downloaded');
  const access = await models.hubAccess();
  const offers = await withListing(source.id, access, (listing) => offersOf(listing, access)).catch(
    (error: unknown) => {
      // Offline, what is already downloaded is still on offer.
      if (offered.size === 0) throw error;
    },
  );
  for (const [quantisation, { files }] of offers ?? [])
    if (!offered.has(quantisation)) offered.set(quantisation, formatBytes(sizeOf(files)));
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
