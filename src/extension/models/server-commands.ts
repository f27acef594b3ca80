import * as vscode from 'vscode';
import { cancelledError, FiligreeError, hasCode, toFailure } from '../../core/errors';
import { ServerConnection } from '../../engines/remote/http';
import { identifyServer, SERVER_KINDS } from '../../engines/remote/servers';
import { serverRoot } from '../../engines/remote/spec';
import type { RegisterCommand } from '../commands';
import { notify, withoutIcons, withProgress } from '../notifications';
import { settings, updateSetting } from '../settings';
import type { Models } from './models';

export function registerServerCommands(command: RegisterCommand, models: Models): vscode.Disposable {
  return vscode.Disposable.from(
    command('connectServer', () => connect(models)),
    command('disconnectServer', () => updateSetting('server.url', undefined)),
    command('enterServerKey', () => askForKey(models, settings.serverUrl())),
  );
}

interface ServerItem extends vscode.QuickPickItem {
  /** Absent for the row that asks for an address. */
  readonly url?: string;
  readonly model?: string;
}

const LOOK_MS = 1500;

async function connect(models: Models): Promise<void> {
  const picked = await vscode.window.showQuickPick(itemsOnThisMachine(models), {
    title: 'Connect to a Server',
    placeHolder: 'The text before your cursor will be sent to the server that you choose',
    matchOnDescription: true,
  });
  const url = picked && (picked.url ?? (await askForAddress()));
  if (url === undefined) return;
  const root = serverRoot(url.trim());
  const model = picked?.model ?? (await pickModel(models, root));
  await updateSetting('server.model', model);
  await updateSetting('server.url', root);
  if (settings.chat().writes) await updateSetting('chat.writes', undefined);
  notify('info', `Filigree now writes with ${model} on ${new URL(root).host}.`);
}

/** The models of the servers that answer at their usual address come first. */
async function itemsOnThisMachine(models: Models): Promise<ServerItem[]> {
  const rows = await Promise.all(
    SERVER_KINDS.map(async ({ name, usualAddress: url }): Promise<ServerItem[]> => {
      if (url === undefined) return [];
      const { host } = new URL(url);
      const connection = new ServerConnection(await models.serverAt(url), () => Promise.reject(cancelledError()));
      const idle = (state: string): ServerItem[] => [
        { label: `$(server) ${name}`, description: `${host} · ${state}`, url },
      ];
      try {
        const { kind, models: found } = await identifyServer(connection, AbortSignal.timeout(LOOK_MS));
        const description = `${kind.name} on ${host}`;
        const items = found.map((model) => ({ label: `$(chip) ${withoutIcons(model)}`, description, url, model }));
        return items.length > 0 ? items : idle('has no model');
      } catch (error) {
        return idle(hasCode(error, 'server-key-needed') ? 'wants an API key' : 'not running');
      }
    }),
  );
  const [running, idle] = [true, false].map((wanted) =>
    rows.flat().filter(({ model }) => (model !== undefined) === wanted),
  );
  return [...running, { label: '$(link) Another Address', description: 'vLLM, SGLang, TGI or any of these' }, ...idle];
}

function askForAddress(): Thenable<string | undefined> {
  return vscode.window.showInputBox({
    title: 'Server Address',
    prompt: 'The text before your cursor will be sent there.',
    placeHolder: 'http://localhost:8000',
    value: settings.serverUrl(),
    ignoreFocusOut: true,
    validateInput: addressProblem,
  });
}

async function pickModel(models: Models, url: string): Promise<string> {
  const offered = await modelsAt(models, url).catch(async (error: unknown) => {
    if (!hasCode(error, 'server-key-needed')) throw error;
    await askForKey(models, url);
    return modelsAt(models, url);
  });
  if (offered.length === 0)
    throw new FiligreeError('server-refused', `${new URL(url).host} lists no model. Load one there first.`);
  const items = offered.map((id) => ({ id, label: withoutIcons(id) }));
  const picked = items.length > 1 ? await vscode.window.showQuickPick(items, { title: 'Server Model' }) : items[0];
  if (!picked) throw cancelledError();
  return picked.id;
}

export function addressProblem(url: string): string | undefined {
  try {
    serverRoot(url.trim());
    return undefined;
  } catch (error) {
    return toFailure(error).message;
  }
}

async function modelsAt(models: Models, url: string): Promise<readonly string[]> {
  const connection = new ServerConnection(await models.serverAt(url));
  return (await withProgress(`Connecting to ${connection.host}`, (signal) => identifyServer(connection, signal)))
    .models;
}

export async function askForKey(models: Models, url: string): Promise<void> {
  const prompt = `It is kept in secret storage and sent only to ${new URL(serverRoot(url)).host}. Leave it empty to remove it.`;
  const key = await vscode.window.showInputBox({ title: 'API Key', prompt, password: true, ignoreFocusOut: true });
  if (key === undefined) throw cancelledError();
  await models.saveServerKey(url, key.trim());
}
