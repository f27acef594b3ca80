import * as vscode from 'vscode';
import { cancelledError, hasCode, toFailure } from '../../core/errors';
import { ServerConnection } from '../../engines/remote/http';
import { listServerModels } from '../../engines/remote/openai-api';
import { serverRoot } from '../../engines/remote/spec';
import { tgiApi } from '../../engines/remote/tgi-api';
import type { RegisterCommand } from '../commands';
import { notify, withoutIcons, withProgress } from '../messages';
import { settings, updateSetting } from '../settings';
import type { Models } from './models';

export function registerServerCommands(command: RegisterCommand, models: Models): vscode.Disposable {
  return vscode.Disposable.from(
    command('connectServer', () => connect(models)),
    command('disconnectServer', () => updateSetting('server.url', undefined)),
    command('enterServerKey', () => askForKey(models, settings.serverUrl())),
  );
}

async function connect(models: Models): Promise<void> {
  const url = await vscode.window.showInputBox({
    title: 'Server Address',
    prompt: 'vLLM, SGLang, llama.cpp, Ollama or TGI. The text before your cursor will be sent there.',
    placeHolder: 'http://localhost:8000',
    value: settings.serverUrl(),
    ignoreFocusOut: true,
    validateInput: addressProblem,
  });
  if (url === undefined) return;
  const root = serverRoot(url.trim());
  const offered = await modelsAt(models, root).catch(async (error: unknown) => {
    if (!hasCode(error, 'server-key-needed')) throw error;
    await askForKey(models, root);
    return modelsAt(models, root);
  });
  const items = offered.map((id) => ({ id, label: withoutIcons(id) }));
  const picked = items.length > 1 ? await vscode.window.showQuickPick(items, { title: 'Server Model' }) : items.at(0);
  if (items.length > 1 && !picked) return;
  await updateSetting('server.model', picked?.id);
  await updateSetting('server.url', root);
  notify('info', `Filigree now writes with ${picked?.id ?? 'the model'} on ${new URL(root).host}.`);
}

function addressProblem(url: string): string | undefined {
  try {
    serverRoot(url.trim());
    return undefined;
  } catch (error) {
    return toFailure(error).message;
  }
}

async function modelsAt(models: Models, url: string): Promise<string[]> {
  const connection = new ServerConnection(await models.serverAt(url));
  return withProgress(`Connecting to ${connection.host}`, async (signal) => {
    const tgi = await tgiApi(connection, signal);
    return tgi ? [tgi.model] : listServerModels(connection, signal);
  });
}

async function askForKey(models: Models, url: string): Promise<void> {
  const prompt = `It is kept in secret storage and sent only to ${new URL(serverRoot(url)).host}. Leave it empty to remove it.`;
  const key = await vscode.window.showInputBox({ title: 'API Key', prompt, password: true, ignoreFocusOut: true });
  if (key === undefined) throw cancelledError();
  await models.saveServerKey(url, key.trim());
}
