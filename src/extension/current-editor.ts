import { posix } from 'node:path';
import * as vscode from 'vscode';
import { FiligreeError } from '../core/errors';

/** Logs and input boxes are text editors too, but nobody wants them checked. */
const NOT_DOCUMENTS = /^(output|debug|comment|vscode-scm|search-editor|vscode-(chat|terminal).*|chat.*)$/;

export function isCheckable({ uri }: vscode.TextDocument): boolean {
  return !NOT_DOCUMENTS.test(uri.scheme);
}

export function editorsOf(document: vscode.TextDocument): vscode.TextEditor[] {
  return vscode.window.visibleTextEditors.filter((editor) => editor.document === document);
}

export function nameOf({ uri }: vscode.TextDocument): string {
  return posix.basename(uri.path) + (uri.scheme === 'vscode-notebook-cell' ? ' (this cell)' : '');
}

export function rangeOf(document: vscode.TextDocument, { start, end }: { start: number; end: number }): vscode.Range {
  return new vscode.Range(document.positionAt(start), document.positionAt(end));
}

/** The editor that commands and the report are about. It stays the same while the log has the focus. */
export class CurrentEditor implements vscode.Disposable {
  private last: vscode.TextEditor | undefined;
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange: vscode.Event<void> = this.changed.event;
  private readonly listeners = vscode.Disposable.from(
    vscode.window.onDidChangeActiveTextEditor(() => this.update()),
    vscode.window.onDidChangeVisibleTextEditors(() => this.update()),
  );

  constructor() {
    this.update();
  }

  get editor(): vscode.TextEditor | undefined {
    return this.last;
  }

  require(): vscode.TextEditor {
    if (this.last) return this.last;
    throw new FiligreeError('bad-input', 'There is no text editor. Open a document, then run the command again.');
  }

  dispose(): void {
    this.listeners.dispose();
  }

  private update(): void {
    const active = vscode.window.activeTextEditor;
    if (active && isCheckable(active.document)) this.last = active;
    else if (this.last && !vscode.window.visibleTextEditors.includes(this.last)) this.last = undefined;
    this.changed.fire();
  }
}
