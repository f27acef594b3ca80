import * as vscode from 'vscode';
import { cancelledError } from '../../core/errors';
import { isHubId } from '../../engines/model-source';
import type { Models } from '../models/models';
import { withoutIcons } from '../notifications';

/** Returns a Hub id or the full path of a folder. */
export async function askForTokenizer(models: Models): Promise<string> {
  const current = models.source('prose');
  const choices = [
    { label: '$(cloud-download) A Hub Model', description: 'only its tokenizer is downloaded', ask: askForHubId },
    { label: '$(folder-opened) A Model Folder', description: 'one that holds tokenizer.json', ask: askForFolder },
    {
      label: `$(chip) ${withoutIcons(models.name(current))}`,
      description: "Filigree's local model",
      ask: () => Promise.resolve(current.kind === 'hub' ? current.id : current.path),
    },
  ];
  const choice = await vscode.window.showQuickPick(choices, {
    title: 'Tokenizer',
    placeHolder: 'This scheme marks tokens. Which model writes the text?',
    ignoreFocusOut: true,
  });
  const tokenizer = await choice?.ask();
  if (tokenizer === undefined) throw cancelledError();
  return tokenizer;
}

async function askForHubId(): Promise<string | undefined> {
  const id = await vscode.window.showInputBox({
    title: 'Hub Model',
    placeHolder: 'Qwen/Qwen2.5-7B-Instruct',
    ignoreFocusOut: true,
    validateInput: (text) => (isHubId(text.trim()) ? undefined : 'A Hub id has the form owner/name.'),
  });
  return id?.trim();
}

async function askForFolder(): Promise<string | undefined> {
  const options = { title: 'Model Folder', openLabel: 'Choose', canSelectFiles: false, canSelectFolders: true };
  return (await vscode.window.showOpenDialog(options))?.[0].fsPath;
}
