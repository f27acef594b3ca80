import * as vscode from 'vscode';
import { wholeOf } from '../whole-document';

/** A tab that is closed with Save goes this soon after the save. */
const CLOSING_MS = 700;
/** Nothing tells of a save that fails. */
const LONGEST_SAVE_MS = 4000;

/** A tab closes only if its text is still as saved, and nothing tells its save from any other by hand. So text waits. */
export class SavePause implements vscode.Disposable {
  /** Whether a save of any kind has begun since this was made. */
  hasSeenSave = false;
  private pause: { readonly over: Promise<void>; readonly end: () => void } | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly listeners: vscode.Disposable;

  /** `editUnderWay` settles when no edit is on its way to the document. */
  constructor(document: vscode.TextDocument, editUnderWay: () => Promise<unknown>) {
    const { workspace, TextDocumentSaveReason } = vscode;
    const isOwn = (saved: object): boolean => saved === document || saved === wholeOf(document).notebook;
    const willSave = (saved: object, event: { reason: number; waitUntil(done: Thenable<unknown>): void }): void => {
      if (!isOwn(saved)) return;
      this.hasSeenSave = true;
      if (event.reason !== Number(TextDocumentSaveReason.Manual)) return;
      this.pauseFor(LONGEST_SAVE_MS);
      event.waitUntil(editUnderWay());
    };
    const didSave = (saved: object): void => {
      if (this.pause && isOwn(saved)) this.pauseFor(CLOSING_MS);
    };
    this.listeners = vscode.Disposable.from(
      workspace.onWillSaveTextDocument((event) => willSave(event.document, event)),
      workspace.onWillSaveNotebookDocument((event) => willSave(event.notebook, event)),
      workspace.onDidSaveTextDocument(didSave),
      workspace.onDidSaveNotebookDocument(didSave),
    );
  }

  /** Undefined if there is nothing to wait for. */
  get over(): Promise<void> | undefined {
    return this.pause?.over;
  }

  dispose(): void {
    this.listeners.dispose();
    this.resume();
  }

  private pauseFor(ms: number): void {
    if (!this.pause) {
      let end = (): void => undefined;
      this.pause = { over: new Promise((resolve) => (end = resolve)), end };
    }
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.resume(), ms);
  }

  private resume(): void {
    clearTimeout(this.timer);
    this.pause?.end();
    this.pause = undefined;
  }
}
