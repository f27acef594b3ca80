// Every save ends the editor's undo step, and no extension can join two. So when Undo or Redo stops inside the text of
// one run, it is given again until it is through.
import * as vscode from 'vscode';
import { rangeOf } from '../whole-document';

/** Enough to know a state of a document again: its length, and what stands in the place that is written to. */
export interface Stage {
  readonly length: number;
  readonly offset: number;
  readonly text: string;
}

/** Edits that follow one another with none of the user's between, and are to be undone as one. */
export class UndoStep implements vscode.Disposable {
  private last: Stage;
  /** The document's length after each edit. */
  private readonly lengths = new Set<number>();
  /** Where the document stands: at either end of the step, or on the way that Undo or Redo takes through it. */
  private position: 'first' | 'last' | vscode.TextDocumentChangeReason | undefined;
  private readonly listener = vscode.workspace.onDidChangeTextDocument((event) => this.follow(event));

  constructor(
    readonly document: vscode.TextDocument,
    private readonly first: Stage,
  ) {
    this.last = first;
  }

  /** Is told of each edit, once it has landed. */
  reach(stage: Stage): void {
    this.last = stage;
    this.lengths.add(stage.length);
    this.position = this.isAt(stage) ? 'last' : undefined;
  }

  dispose(): void {
    this.listener.dispose();
  }

  private follow({ document, contentChanges, reason }: vscode.TextDocumentChangeEvent): void {
    if (document !== this.document || contentChanges.length === 0) return;
    // An edit after the step was undone leaves nothing to redo.
    if (reason === undefined && this.position === 'first') return this.dispose();
    const isUndo = reason === vscode.TextDocumentChangeReason.Undo;
    const isOnItsWay = reason !== undefined && [reason, isUndo ? 'last' : 'first'].includes(this.position ?? '');
    const isAtFirst = reason !== undefined && this.isAt(this.first);
    this.position = this.isAt(this.last) ? 'last' : isAtFirst ? 'first' : undefined;
    if (!isOnItsWay || this.position === (isUndo ? 'first' : 'last')) return;
    // It may still be at the end that it left: words that were written and cut off between two saves add up to nothing.
    if (!this.position && !this.lengths.has(lengthOf(document))) return;
    // These commands go to whichever editor has the keyboard.
    if (vscode.window.activeTextEditor?.document !== document) return;
    this.position = reason;
    void vscode.commands.executeCommand(isUndo ? 'undo' : 'redo');
  }

  private isAt({ length, offset, text }: Stage): boolean {
    const { document } = this;
    return (
      lengthOf(document) === length &&
      document.getText(rangeOf(document, { start: offset, end: offset + text.length })) === text
    );
  }
}

export function lengthOf(document: vscode.TextDocument): number {
  return document.offsetAt(new vscode.Position(document.lineCount, 0));
}
