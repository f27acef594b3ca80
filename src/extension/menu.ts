import * as vscode from 'vscode';

export interface MenuItem extends vscode.QuickPickItem {
  readonly run: () => unknown;
}

export async function showMenu(title: string, placeHolder: string, items: readonly MenuItem[]): Promise<void> {
  await (await vscode.window.showQuickPick(items, { title, placeHolder }))?.run();
}
