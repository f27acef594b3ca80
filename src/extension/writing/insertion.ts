import * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import { editorsOf, nameOf, rangeOf } from '../current-editor';
import { cutsInto, editsOf, moveSpan, type Span } from '../edits';

/**
 * Streams text into a place in a document as one undo step, and follows that place through the user's edits.
 * VS Code refuses an edit that was made for an older version, so it never lands on text that the user just typed.
 */
export class Insertion implements vscode.Disposable {
  /** What has reached the document. */
  written = '';
  private unwritten = '';
  private flushing: Promise<void> = Promise.resolve();
  /** Changes that arrive while an edit of ours is under way. The first is ours if that edit succeeds. */
  private heldEvents: vscode.TextDocumentChangeEvent[] | undefined;
  private open = true;
  private error: Error | undefined;
  private readonly listeners: vscode.Disposable;

  /** The first text to arrive replaces `place`. `onInterrupt` is called when no more text can be taken. */
  constructor(
    readonly document: vscode.TextDocument,
    private place: Span,
    private readonly onInterrupt: (why: 'edited' | 'closed' | 'failed') => void,
  ) {
    this.listeners = vscode.Disposable.from(
      vscode.workspace.onDidChangeTextDocument((event) => {
        if (event.document !== document || event.contentChanges.length === 0) return;
        if (this.heldEvents) this.heldEvents.push(event);
        else this.followUser(event);
      }),
      vscode.workspace.onDidCloseTextDocument(() => document.isClosed && this.interrupt('closed')),
      vscode.window.onDidChangeVisibleTextEditors(() => this.write('')),
    );
  }

  get span(): Span {
    // Undo empties the place, and Redo puts the text back just after it.
    const redone = { start: this.place.start, end: this.place.start + this.written.length };
    return this.textIn(redone) === this.written && this.textIn(this.place) === '' ? redone : this.place;
  }

  /** Whether its place holds only what it wrote, or nothing, so that replacing it loses none of the user's text. */
  get isReplaceable(): boolean {
    return !this.document.isClosed && [this.written, ''].includes(this.textIn(this.span));
  }

  write(piece: string): void {
    if (!this.open) return;
    this.unwritten += piece;
    this.flushing = this.flushing.then(() => this.flush(false));
  }

  /** Writes what is left and ends the undo step. */
  async finish(): Promise<void> {
    await (this.flushing = this.flushing.then(() => this.flush(true)));
    const endsStep = this.open && this.written !== '';
    this.open = false;
    const end = this.document.positionAt(this.place.end);
    const editor = endsStep ? editorsOf(this.document).at(0) : undefined;
    await editor
      ?.edit((edit) => edit.insert(end, ''), { undoStopBefore: false, undoStopAfter: true })
      .then(undefined, () => false);
    if (this.error) throw this.error;
  }

  dispose(): void {
    this.open = false;
    this.listeners.dispose();
  }

  private textIn(span: Span): string {
    return this.document.getText(rangeOf(this.document, span));
  }

  private async flush(isLast: boolean): Promise<void> {
    for (let refusals = 0; this.open && this.unwritten !== '';) {
      const editor = editorsOf(this.document).at(0);
      // Only an editor can join edits into one undo step, so text waits while the tab is in the background.
      if (!editor && !isLast) return;
      const { version } = this.document;
      if (await this.applyNext(editor)) continue;
      // Nobody else changed the document, and still the edit did not land.
      if (this.document.version === version && ++refusals > 2) this.fail();
    }
  }

  private async applyNext(editor: vscode.TextEditor | undefined): Promise<boolean> {
    const { document, place } = this;
    const taken = this.unwritten.length;
    const text = this.unwritten
      .replaceAll('\r', '')
      .replaceAll('\n', document.eol === vscode.EndOfLine.CRLF ? '\r\n' : '\n');
    const isFirst = this.written === '';
    const range = rangeOf(document, isFirst ? place : { start: place.end, end: place.end });
    const follows =
      editor?.selection.active.isEqual(range.end) && editor.visibleRanges.some((view) => view.contains(range.end));

    const events: vscode.TextDocumentChangeEvent[] = (this.heldEvents = []);
    const accepted = text === '' || (await replace(document, editor, range, text, isFirst));
    this.heldEvents = undefined;
    // A read-only editor reports success and changes nothing.
    const landed = text === '' || (accepted && events.shift() !== undefined);
    if (landed) {
      this.unwritten = this.unwritten.slice(taken);
      this.written += text;
      if (text !== '') this.place = { start: place.start, end: place.start + this.written.length };
      if (follows) editor?.revealRange(rangeOf(document, { start: this.place.end, end: this.place.end }));
    }
    events.forEach((event) => this.followUser(event));
    return landed;
  }

  private followUser(event: vscode.TextDocumentChangeEvent): void {
    for (const edit of editsOf(event)) {
      // The cursor rides at the end of the new text, so typing there would mix with it.
      const atEnd = edit.offset <= this.place.end && edit.offset + edit.length >= this.place.end;
      if (atEnd || cutsInto(this.place, edit)) this.interrupt('edited');
      this.place = moveSpan(this.place, edit);
    }
  }

  private fail(): void {
    this.error = readOnlyError(this.document);
    this.interrupt('failed');
  }

  private interrupt(why: 'edited' | 'closed' | 'failed'): void {
    if (!this.open) return;
    this.open = false;
    this.onInterrupt(why);
  }
}

export function readOnlyError(document: vscode.TextDocument): FiligreeError {
  return new FiligreeError(
    'read-only',
    `${nameOf(document)} is read-only. Make it writable, or write in another document.`,
  );
}

async function replace(
  document: vscode.TextDocument,
  editor: vscode.TextEditor | undefined,
  range: vscode.Range,
  text: string,
  startsStep: boolean,
): Promise<boolean> {
  if (!editor) {
    const edit = new vscode.WorkspaceEdit();
    edit.replace(document.uri, range, text);
    return vscode.workspace.applyEdit(edit);
  }
  const change = (edit: vscode.TextEditorEdit): void => {
    // Unlike `replace`, this moves the cursor along and leaves nothing selected.
    if (!range.isEmpty) edit.delete(range);
    edit.insert(range.end, text);
  };
  // It rejects if the editor closes meanwhile.
  return editor.edit(change, { undoStopBefore: startsStep, undoStopAfter: false }).then(Boolean, () => false);
}
