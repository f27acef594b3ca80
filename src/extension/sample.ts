import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import sampleKeyFile from '../../media/sample/key.json';
import { type Key, validateKey } from '../core/keys/key';
import { CHECKOUT_DEMO } from '../engines/model-source';

/** Anyone can forge this key's mark, so it is tried on the sample and on nothing else. */
export const SAMPLE_KEY: Key = validateKey(sampleKeyFile, 'The sample key');

/** An editable copy of the sample document. */
export class Sample {
  private readonly source: vscode.Uri;
  private readonly copy: vscode.Uri;
  /** What `npm start` writes under the same key, when the extension runs from the checkout. */
  private readonly demo: string;

  constructor(extensionUri: vscode.Uri, storageUri: vscode.Uri) {
    this.source = vscode.Uri.joinPath(extensionUri, 'media', 'sample', 'sample.md');
    this.copy = vscode.Uri.file(vscode.Uri.joinPath(storageUri, 'Filigree sample.md').fsPath);
    this.demo = vscode.Uri.file(join(realpathSync(extensionUri.fsPath), CHECKOUT_DEMO)).fsPath;
  }

  is({ uri }: { readonly uri: vscode.Uri }): boolean {
    return uri.fsPath === this.copy.fsPath || uri.fsPath === this.demo;
  }

  /** The walkthrough asks for it beside itself. */
  async open(beside: boolean): Promise<void> {
    // The user may have saved text of their own in the copy.
    const exists = await vscode.workspace.fs.stat(this.copy).then(Boolean, () => false);
    if (!exists) await vscode.workspace.fs.writeFile(this.copy, await vscode.workspace.fs.readFile(this.source));
    await vscode.commands.executeCommand('filigree.report.focus');
    const shown = vscode.window.visibleTextEditors.find(({ document }) => this.is(document));
    const viewColumn = shown?.viewColumn ?? (beside ? vscode.ViewColumn.Beside : undefined);
    await vscode.window.showTextDocument(this.copy, { preview: false, viewColumn });
  }
}
