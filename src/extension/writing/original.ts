// What a review may replace: a part of an open document, or a Word file.
import { basename, format, parse, posix } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError, FiligreeError } from '../../core/errors';
import { readWithin } from '../../files/read-within';
import { saveFile } from '../../files/replace-file';
import type { Change } from '../../marking/choices';
import { requireSmallFile } from '../../marking/limits';
import type { ProseSource } from '../../marking/prose/find-prose';
import type { WordFile } from '../../marking/word/word-file';
import { nameOf } from '../current-editor';
import { editsOf, moveSpan } from '../edits';
import { notify, runCommand } from '../notifications';
import { focusOn, rangeOf, wholeOf } from '../whole-document';
import { readOnlyError } from './insertion';

export interface Original extends ProseSource {
  readonly name: string;
  /** Decides how the diff is shown. */
  readonly extension: string;
  /** The same place, as it reads now. */
  present(): Original | Promise<Original>;
  /** `changes` lead from the old text to the new, where they are known. */
  replace?(text: string, changes: readonly Change[]): Promise<void>;
  /** Keeps track of its place, so that the user can go on working. */
  follow?(event: vscode.TextDocumentChangeEvent): void;
  focus?(): Promise<void>;
}

export const REVIEW_SCHEME = 'filigree-rewrite';

/** The text of a range, or of the whole document, without its outer space. The document must take a replacement. */
export function originalIn(document: vscode.TextDocument, range?: vscode.Range): Original {
  const { scheme, path } = document.uri;
  if (vscode.workspace.fs.isWritableFileSystem(scheme) === false || scheme === REVIEW_SCHEME)
    throw readOnlyError(document);
  const [whole, selected] = [document.getText(), document.getText(range)];
  const text = selected.trim();
  const start = (range ? document.offsetAt(range.start) : 0) + selected.indexOf(text);
  let span = { start, end: start + text.length };
  return {
    text,
    before: whole.slice(0, span.start),
    after: whole.slice(span.end),
    name: nameOf(document),
    languageId: document.languageId,
    extension: posix.extname(path),
    present() {
      if (!document.isClosed) return originalIn(document, range && rangeOf(document, span));
      throw new FiligreeError('bad-input', 'The original was closed. Open it, and run the command again.');
    },
    async replace(replacement) {
      if (document.isClosed || document.getText(rangeOf(document, span)) !== text) {
        throw new FiligreeError(
          'bad-input',
          'The original has changed or was closed, so it was not replaced. Use Rewrite Again, or copy the new text from the diff.',
        );
      }
      const edit = new vscode.WorkspaceEdit();
      edit.replace(document.uri, rangeOf(document, span), replacement);
      if (!(await vscode.workspace.applyEdit(edit))) throw readOnlyError(document);
    },
    follow(event) {
      if (event.document === document) span = editsOf(event).reduce(moveSpan, span);
    },
    async focus() {
      if (!document.isClosed && !wholeOf(document).notebook) await focusOn(document);
    },
  };
}

/** The Word file that a menu gave, or that the active tab shows. */
export function wordFileAt(given: unknown): vscode.Uri | undefined {
  const tab = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const shown = tab instanceof vscode.TabInputText || tab instanceof vscode.TabInputCustom ? tab.uri : undefined;
  const uri = given instanceof vscode.Uri ? given : shown;
  return uri && /\.do[ct][xm]$/i.test(uri.path) ? uri : undefined;
}

export async function readWordDraft({ fsPath }: vscode.Uri): Promise<{ name: string; bytes: Buffer; file: WordFile }> {
  const name = basename(fsPath);
  const { openWordFile } = await import('../../marking/word/word-file');
  const bytes = await readWithin(fsPath, (size) => requireSmallFile(size, name));
  return { name, bytes, file: await openWordFile(bytes, name) };
}

/** To accept its new text saves a copy. The dialog asks before it replaces a file, and that goes for the original too. */
export async function wordOriginal(uri: vscode.Uri): Promise<Original> {
  const { name, file } = await readWordDraft(uri);
  return {
    text: file.text,
    editable: file.editable,
    name,
    extension: '.txt',
    present: () => wordOriginal(uri),
    async replace(_, changes) {
      const { dir, name: stem, ext } = parse(uri.fsPath);
      const defaultUri = vscode.Uri.file(format({ dir, name: `${stem}.marked`, ext }));
      const copy = await vscode.window.showSaveDialog({ title: 'Save the Marked Copy', defaultUri });
      if (!copy) throw cancelledError();
      await saveFile(copy.fsPath, file.withChanges(changes));
      notify('info', `Saved ${basename(copy.fsPath)}.`, { 'Check It': runCommand('filigree.checkFile', copy) });
    },
  };
}
