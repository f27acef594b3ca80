import * as vscode from 'vscode';
import { REPORT_FILE } from '../../lab/plan';
import { notify, runCommand } from '../messages';

export async function showLabReport(folder: string): Promise<void> {
  const file = vscode.Uri.joinPath(vscode.Uri.file(folder), REPORT_FILE);
  const page = Buffer.from(await vscode.workspace.fs.readFile(file)).toString();
  const options = {
    enableScripts: false,
    enableFindWidget: true,
    localResourceRoots: [],
    retainContextWhenHidden: true,
  };
  vscode.window.createWebviewPanel(
    'filigree.lab',
    'Watermarks Compared',
    vscode.ViewColumn.Active,
    options,
  ).webview.html = page;
  notify('info', `The report and its data are in ${folder}.`, {
    'Open Data': runCommand('vscode.open', vscode.Uri.joinPath(file, '..', 'results.csv')),
  });
}
