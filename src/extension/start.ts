// Starts main.ts's bundle.
import { join } from 'node:path';
import type * as vscode from 'vscode';
import { BundleLoader } from '../files/bundle-loader';
import type * as Main from './main';

/** By then the window has settled, and the code of a first check has been compiled too. */
const KEEP_AFTER_MS = 3000;

export function activate(context: vscode.ExtensionContext): void {
  const loader = new BundleLoader(join(context.globalStorageUri.fsPath, 'compiled'));
  (loader.load('./extension-main.js') as typeof Main).activate(context);
  const timer = setTimeout(() => loader.keepCompiled(false), KEEP_AFTER_MS);
  context.subscriptions.push({ dispose: () => clearTimeout(timer) });
}
