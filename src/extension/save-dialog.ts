import * as vscode from 'vscode';
import { cancelledError } from '../core/errors';

/** VS Code's own dialog asks whether to create a missing folder, and then leaves that to the caller. */
export async function askWhereToSave(options: vscode.SaveDialogOptions): Promise<vscode.Uri> {
  const uri = await vscode.window.showSaveDialog(options);
  if (!uri) throw cancelledError();
  // If this fails, so does the writing, which names the cause.
  await vscode.workspace.fs.createDirectory(vscode.Uri.joinPath(uri, '..')).then(undefined, () => undefined);
  return uri;
}
