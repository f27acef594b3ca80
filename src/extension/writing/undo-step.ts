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

/** How many of the latest runs one Undo takes out whole, however often the document was saved meanwhile. */
const KEPT_STEPS = 50;

/** The steps of the latest runs, oldest first. */
export class UndoSteps implements vscode.Disposable {
  private steps: UndoStep[] = [];
  private readonly listener = vscode.workspace.onDidChangeTextDocument((event) => this.follow(event));

  begin(document: vscode.TextDocument, first: Stage): UndoStep {
    const step = new UndoStep(document, first);
    this.steps = [...this.steps, step].slice(-KEPT_STEPS);
    return step;
  }

  dispose(): void {
    this.listener.dispose();
  }

  private follow({ document, contentChanges, reason }: vscode.TextDocumentChangeEvent): void {
    if (contentChanges.length === 0) return;
    // An edit after a step was undone leaves nothing to redo.
    if (reason === undefined)
      this.steps = this.steps.filter((step) => step.document !== document || step.position !== 'first');
    const steps = this.steps.filter((step) => step.document === document);
    const unfinished = steps.filter((step) => step.follow(reason));
    // These commands go to whichever editor has the keyboard.
    if (unfinished.length === 0 || vscode.window.activeTextEditor?.document !== document) return;
    const isUndo = reason === vscode.TextDocumentChangeReason.Undo;
    const moving = unfinished.at(isUndo ? -1 : 0);
    // On its way the document can look as it does at an end of another step, which must not set out too.
    for (const step of steps) step.position = step === moving ? reason : undefined;
    void vscode.commands.executeCommand(isUndo ? 'undo' : 'redo');
  }
}

/** Edits that follow one another with none of the user's between, and are to be undone as one. */
export class UndoStep {
  /** Where the document stands: at either end of the step, or on the way that Undo or Redo takes through it. */
  position: 'first' | 'last' | vscode.TextDocumentChangeReason | undefined;
  private last: Stage;
  /** The document's length after each edit. */
  private readonly lengths = new Set<number>();
  /** How many Redos lead back to the end. The text does not tell: it is the same before words that were cut off again. */
  private redosLeft = 0;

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

  /** Is told of each change to the document, and says whether it was an Undo or Redo that stopped inside the step. */
  follow(reason: vscode.TextDocumentChangeReason | undefined): boolean {
    const isUndo = reason === vscode.TextDocumentChangeReason.Undo;
    const isOnItsWay = reason !== undefined && [reason, isUndo ? 'last' : 'first'].includes(this.position ?? '');
    if (isOnItsWay) this.redosLeft = this.position === 'last' ? 1 : this.redosLeft + (isUndo ? 1 : -1);
    const isAtFirst = reason !== undefined && this.isAt(this.first);
    const isAtLast = this.isAt(this.last) && !(isOnItsWay && this.redosLeft > 0);
    this.position = isAtLast ? 'last' : isAtFirst ? 'first' : undefined;
    if (!isOnItsWay || this.position === (isUndo ? 'first' : 'last')) return false;
    return this.lengths.has(lengthOf(this.document));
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
