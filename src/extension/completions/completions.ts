import * as vscode from 'vscode';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { keyForWriting } from '../keys/writing-key';
import { type MenuItem, showMenu } from '../menu';
import { roleOf } from '../models/roles';
import { settings } from '../settings';
import { CompletionProvider, type CompletionServices } from './completion-provider';
import { CompletionStatus } from './completion-status';
import { ReadAhead } from './read-ahead';

export function registerCompletions(
  command: RegisterCommand,
  services: CompletionServices,
  current: CurrentEditor,
): vscode.Disposable {
  const status = new CompletionStatus(current);
  const readAhead = new ReadAhead(services, current);
  const provider = new CompletionProvider(services, status, readAhead);
  /** Typing never starts a download or a question, so the commands do. */
  async function obtainModelAndKey(document: vscode.TextDocument): Promise<void> {
    await services.models.writer(roleOf(document));
    await keyForWriting(services);
  }

  function toggle(): Promise<void> {
    const { document } = current.require();
    const configuration = vscode.workspace.getConfiguration('filigree.completions', document);
    const item = (label: string, isOn: boolean, forLanguage: boolean): MenuItem => ({
      label: `${isOn ? '$(circle-slash) Turn Off' : '$(sparkle) Turn On'} for ${label}`,
      run: async () => {
        await configuration.update('enabled', !isOn, vscode.ConfigurationTarget.Global, forLanguage);
        if (!isOn) await obtainModelAndKey(document);
      },
    });
    return showMenu('Inline Completions', 'Marked suggestions as you type', [
      item(document.languageId, settings.completions(document).enabled, true),
      item('All Languages', settings.completions().enabled, false),
    ]);
  }

  return vscode.Disposable.from(
    status,
    readAhead,
    vscode.languages.registerInlineCompletionItemProvider('*', provider),
    command('toggleCompletions', toggle),
    command('suggestCompletion', async () => {
      const editor = current.require();
      await obtainModelAndKey(editor.document);
      await vscode.commands.executeCommand('workbench.action.focusActiveEditorGroup');
      provider.askedByHand = true;
      await vscode.commands.executeCommand('editor.action.inlineSuggest.trigger');
    }),
  );
}
