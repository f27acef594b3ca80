import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import type { TextEdit } from '../../worker/protocol';
import { nameOf } from '../current-editor';
import { cutsInto, editsOf, moveSpan } from '../edits';
import { editorsOf, rangeOf, wholeOf } from '../whole-document';
import { SavePause } from './save-pause';
import { lengthOf, type Stage, type UndoStep, type UndoSteps } from './undo-step';

export type Interruption = 'edited' | 'closed' | 'failed';

/**
 * Streams text into a place in a document as one undo step, and follows that place through the user's edits.
 * VS Code refuses an edit that was made for an older version, so it never lands on text that the user just typed.
 */
export class Insertion implements vscode.Disposable {
  /** What has reached the document. */
  written = '';
  /** Whether the user has edited the document since the writing ended. */
  isEditedSince = false;
  private unwritten = '';
  /** How much of the end of `written` is to be taken out again. */
  private unwanted = 0;
  private flushing: Promise<void> = Promise.resolve();
  /** Changes that arrive while an edit of ours is under way. The first is ours if that edit succeeds. */
  private heldEvents: vscode.TextDocumentChangeEvent[] | undefined;
  private editing: Promise<unknown> = Promise.resolve();
  /** The step that its next edit belongs to. An edit of the user's ends it. */
  private step: UndoStep | undefined;
  private open = true;
  private error: Error | undefined;
  private readonly saving: SavePause;
  private readonly listeners: vscode.Disposable;

  /**
   * The first text to arrive replaces `place`. `onInterrupt` is called when no more text can be taken. Its undo steps
   * outlast it in `steps`.
   */
  constructor(
    readonly document: vscode.TextDocument,
    private place: Span,
    private readonly onInterrupt: (why: Interruption) => void,
    private readonly steps: UndoSteps,
  ) {
    this.saving = new SavePause(document, () => this.editing);
    this.listeners = vscode.Disposable.from(
      this.saving,
      vscode.workspace.onDidChangeTextDocument((event) => {
        if (event.document !== document || event.contentChanges.length === 0) return;
        if (this.heldEvents) this.heldEvents.push(event);
        else this.followUser(event);
      }),
      vscode.workspace.onDidCloseTextDocument(() => document.isClosed && this.interrupt('closed')),
      vscode.window.tabGroups.onDidChangeTabs(({ closed }) => {
        const open = vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs);
        if (closed.some((tab) => shows(tab, document)) && !open.some((tab) => shows(tab, document)))
          this.interrupt('closed');
      }),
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

  /** Makes `text` of all that it was given, changing only the end that differs. */
  settle(text: string): Promise<void> {
    return (this.flushing = this.flushing.then(() => {
      const wanted = this.withLineEnds(text);
      let [done, kept] = [0, 0];
      for (; done < wanted.length; done++) {
        if (wanted[done] === this.written[kept]) kept++;
        // Spaces that a save has trimmed off a line stay off.
        else if (!/[ \t]/.test(wanted[done]) || !/[\r\n]/.test(this.written.charAt(kept))) break;
      }
      [this.unwritten, this.unwanted] = [wanted.slice(done), this.written.length - kept];
      return this.flush(false);
    }));
  }

  /** Writes what is left. The next edit ends the undo step: an empty one of ours would be a step itself after a save. */
  async finish(): Promise<void> {
    await (this.flushing = this.flushing.then(() => this.flush(true)));
    this.open = false;
    if (this.error) throw this.error;
  }

  dispose(): void {
    this.open = false;
    this.listeners.dispose();
  }

  private textIn(span: Span): string {
    return this.document.getText(rangeOf(this.document, span));
  }

  private withLineEnds(text: string): string {
    return text.replaceAll('\r', '').replaceAll('\n', this.document.eol === vscode.EndOfLine.CRLF ? '\r\n' : '\n');
  }

  private async flush(isLast: boolean): Promise<void> {
    for (let refusals = 0; this.open && (this.unwritten !== '' || this.unwanted > 0);) {
      if (this.saving.over) {
        await this.saving.over;
        continue;
      }
      const editor = editorsOf(this.document).at(0);
      // Only an editor can join edits into one undo step, so text waits while the tab is in the background.
      if (!editor && !isLast) return;
      const { version } = this.document;
      if (await (this.editing = this.applyNext(editor))) continue;
      // Nobody else changed the document, and still the edit did not land.
      if (this.document.version === version && ++refusals > 2) this.fail();
    }
  }

  private async applyNext(editor: vscode.TextEditor | undefined): Promise<boolean> {
    const { document, place } = this;
    const taken = this.unwritten.length;
    const text = this.withLineEnds(this.unwritten);
    const isIdle = text === '' && this.unwanted === 0;
    const isFirst = this.written === '';
    const first = this.step ? undefined : this.stage();
    const range = rangeOf(document, isFirst ? place : { start: place.end - this.unwanted, end: place.end });
    const [length, replaced] = [lengthOf(document), isFirst ? place.end - place.start : this.unwanted];
    const follows =
      editor?.selection.active.isEqual(range.end) && editor.visibleRanges.some((view) => view.contains(range.end));
    // If it took out just what was written since a save, that would be one Undo which changes nothing and tells nobody.
    const startsStep = first !== undefined || (this.unwanted > 0 && this.saving.hasSeenSave);

    const events: vscode.TextDocumentChangeEvent[] = (this.heldEvents = []);
    const accepted = isIdle || (await replace(document, editor, range, text, startsStep));
    this.heldEvents = undefined;
    // A read-only editor reports success and changes nothing.
    const landed = isIdle || (accepted && events.shift() !== undefined);
    if (landed) {
      this.unwritten = this.unwritten.slice(taken);
      this.written = this.written.slice(0, this.written.length - this.unwanted) + text;
      this.unwanted = 0;
      if (!isIdle) {
        this.place = { start: place.start, end: place.start + this.written.length };
        if (first) this.step = this.steps.begin(document, first);
        this.step?.reach({ length: length + text.length - replaced, offset: place.start, text: this.written });
      }
      if (follows) editor?.revealRange(rangeOf(document, { start: this.place.end, end: this.place.end }));
    }
    events.forEach((event) => this.followUser(event));
    return landed;
  }

  private stage(): Stage {
    return { length: lengthOf(this.document), offset: this.place.start, text: this.textIn(this.place) };
  }

  private followUser(event: vscode.TextDocumentChangeEvent): void {
    const wasOver = !this.open;
    let isOnlyTidying = true;
    for (const edit of editsOf(event)) {
      const at = edit.offset - this.place.start;
      if (event.reason === undefined && this.isTidying(edit)) {
        if (edit.text === '') this.trimmed(at, at + edit.length);
      } else {
        isOnlyTidying = false;
        // The cursor rides at the end of the new text, so typing there would mix with it.
        const atEnd = edit.offset <= this.place.end && edit.offset + edit.length >= this.place.end;
        if (atEnd || cutsInto(this.place, edit)) this.interrupt('edited');
      }
      this.place = moveSpan(this.place, edit);
    }
    this.isEditedSince ||= wasOver && !isOnlyTidying;
    // The save that tidies the last words comes after the run has ended.
    if (isOnlyTidying) this.step?.reach(this.stage());
    else this.step = undefined;
  }

  /** Takes note that a save has taken this part out of `written`, which may lie in the end that is yet to be cut off. */
  private trimmed(start: number, end: number): void {
    this.unwanted -= Math.max(0, end - Math.max(start, this.written.length - this.unwanted));
    this.written = this.written.slice(0, start) + this.written.slice(end);
  }

  /** A save may trim the ends of lines and end the last one, and does so before it tells anyone of itself. */
  private isTidying({ offset, length, text }: TextEdit): boolean {
    const at = offset - this.place.start;
    if (text === '') return at >= 0 && /^[ \t]*/.exec(this.written.slice(at))?.[0].length === length;
    const endsDocument = length === 0 && /^\r?\n$/.test(text) && offset + text.length === lengthOf(this.document);
    return endsDocument && vscode.workspace.getConfiguration('files', this.document).get('insertFinalNewline') === true;
  }

  private fail(): void {
    this.error = readOnlyError(this.document);
    this.interrupt('failed');
  }

  private interrupt(why: Interruption): void {
    if (!this.open) return;
    this.open = false;
    this.onInterrupt(why);
  }
}

function shows({ input }: vscode.Tab, document: vscode.TextDocument): boolean {
  const uri =
    input instanceof vscode.TabInputText || input instanceof vscode.TabInputNotebook
      ? input.uri
      : input instanceof vscode.TabInputTextDiff && input.modified;
  return uri.toString() === wholeOf(document).uri.toString();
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
