import * as vscode from 'vscode';
import { MAX_TEXT_SIZE } from '../../core/text/limits';
import { findCarriers, hasCarrier } from '../../payload/text/carriers';
import type { TextRange } from '../../payload/text/edits';
import { type FoundMessage, readMessages } from '../../payload/text/read';
import { editorsOf, isCheckable } from '../current-editor';
import type { KeyStore } from '../keys/key-store';

export interface DocumentMessages {
  readonly version: number;
  readonly runs: readonly TextRange[];
  readonly messages: readonly FoundMessage[];
}

const PAUSE_MS = 200;

/** The carrier characters of each visible document, and the messages that the user's keys find in them. */
export class Carriers implements vscode.Disposable {
  private readonly found = new WeakMap<vscode.TextDocument, DocumentMessages>();
  private readonly timers = new Map<vscode.TextDocument, NodeJS.Timeout>();
  private readonly changed = new vscode.EventEmitter<vscode.TextDocument>();
  readonly onDidChange: vscode.Event<vscode.TextDocument> = this.changed.event;
  private readonly listeners: vscode.Disposable;

  constructor(private readonly keys: KeyStore) {
    const readVisible = (): void => vscode.window.visibleTextEditors.forEach(({ document }) => this.readSoon(document));
    this.listeners = vscode.Disposable.from(
      keys.onDidChange(readVisible),
      vscode.window.onDidChangeVisibleTextEditors(readVisible),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        // Typing in a document with no carriers costs nothing.
        const matters = this.found.has(document) || contentChanges.some(({ text }) => hasCarrier(text));
        if (matters && editorsOf(document).length > 0) this.readSoon(document);
      }),
    );
    readVisible();
  }

  /** Undefined if it has no carriers. After an edit the offsets are stale until the next change event. */
  of(document: vscode.TextDocument): DocumentMessages | undefined {
    return this.found.get(document);
  }

  dispose(): void {
    this.listeners.dispose();
    this.timers.forEach(clearTimeout);
  }

  private readSoon(document: vscode.TextDocument): void {
    if (!isCheckable(document)) return;
    clearTimeout(this.timers.get(document));
    this.timers.set(
      document,
      setTimeout(() => void this.read(document), PAUSE_MS),
    );
  }

  private async read(document: vscode.TextDocument): Promise<void> {
    this.timers.delete(document);
    // Most documents have no carriers, and need no trip to the keychain.
    if (!this.found.has(document) && !hasCarrier(document.getText())) return;
    // Keys that cannot be read show as a failed check.
    const keys = (await this.keys.ring().catch(() => undefined))?.keys ?? [];
    const text = document.getText();
    const runs = text.length <= MAX_TEXT_SIZE ? findCarriers(text) : [];
    if (runs.length > 0)
      this.found.set(document, { version: document.version, runs, messages: readMessages(text, keys) });
    else if (!this.found.delete(document)) return;
    this.changed.fire(document);
  }
}
