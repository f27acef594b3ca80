import * as vscode from 'vscode';
import { requireTextSize } from '../../core/limits';
import { findCarriers, hasCarrier } from '../../messages/text/carriers';
import { readMessages } from '../../messages/text/read';
import type { ShownMessages } from '../../worker/protocol';
import type { Analyses } from '../checking/analyses';
import type { CurrentEditor } from '../current-editor';
import type { KeyStore } from '../keys/key-store';
import { type WholeDocument, wholeOf } from '../whole-document';

export interface DocumentMessages extends ShownMessages {
  readonly version: number;
  /** The carriers stand as escapes, entities or the like, so the check found them. */
  readonly isEncoded?: true;
}

const PAUSE_MS = 200;

/** The carrier characters of each visible document, and the messages that the user's keys find in them. */
export class Carriers implements vscode.Disposable {
  private readonly found = new WeakMap<WholeDocument, DocumentMessages>();
  private readonly encoded = new WeakMap<WholeDocument, DocumentMessages>();
  private versionsRead = new WeakMap<WholeDocument, number>();
  private readonly timers = new Map<WholeDocument, NodeJS.Timeout>();
  private readonly changed = new vscode.EventEmitter<WholeDocument>();
  readonly onDidChange: vscode.Event<WholeDocument> = this.changed.event;
  private readonly listeners: vscode.Disposable;

  constructor(
    private readonly keys: KeyStore,
    current: CurrentEditor,
    analyses: Analyses,
  ) {
    const readVisible = (): void => current.visible().forEach((document) => this.readSoon(document));
    const readIfChanged = (document: WholeDocument): void => {
      if (this.versionsRead.get(document) !== document.version) this.readSoon(document);
    };
    this.listeners = vscode.Disposable.from(
      keys.onDidChange(() => {
        this.versionsRead = new WeakMap();
        readVisible();
      }),
      analyses.onDidChange((document) => {
        const state = analyses.stateOf(document);
        if (state.phase === 'done' && state.encoded)
          this.encoded.set(document, { ...state.encoded, version: state.version, isEncoded: true });
        else if (!this.encoded.delete(document)) return;
        this.changed.fire(document);
      }),
      current.onDidChange(() => current.visible().forEach(readIfChanged)),
      vscode.workspace.onDidChangeNotebookDocument(({ notebook }) => readIfChanged(wholeOf(notebook))),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        const whole = wholeOf(document);
        // Typing in a document with no carriers costs nothing.
        const matters = this.found.has(whole) || contentChanges.some(({ text }) => hasCarrier(text));
        if (matters && current.visible().includes(whole)) this.readSoon(whole);
      }),
    );
    readVisible();
  }

  /** Undefined if it has no carriers. After an edit the offsets are stale until the next change event. */
  of(document: WholeDocument): DocumentMessages | undefined {
    return this.found.get(document) ?? this.encoded.get(document);
  }

  dispose(): void {
    this.listeners.dispose();
    this.timers.forEach(clearTimeout);
  }

  private readSoon(document: WholeDocument): void {
    clearTimeout(this.timers.get(document));
    this.timers.set(
      document,
      setTimeout(() => void this.read(document), PAUSE_MS),
    );
  }

  private async read(document: WholeDocument): Promise<void> {
    this.timers.delete(document);
    this.versionsRead.set(document, document.version);
    // Most documents have no carriers, and need no trip to the keychain.
    if (!this.found.has(document) && !document.documents.some((each) => hasCarrier(each.getText()))) return;
    // Keys that cannot be read show as a failed check.
    const keys = (await this.keys.ring().catch(() => undefined))?.keys ?? [];
    const text = textWithinLimit(document);
    const runs = findCarriers(text);
    if (runs.length > 0)
      this.found.set(document, { version: document.version, runs, messages: readMessages(text, keys) });
    else if (!this.found.delete(document)) return;
    this.changed.fire(document);
  }
}

/** The report already says that a longer one is not checked. */
function textWithinLimit(document: WholeDocument): string {
  try {
    const text = document.getText();
    requireTextSize(text.length, document.name);
    return text;
  } catch {
    return '';
  }
}
