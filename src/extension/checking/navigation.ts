import * as vscode from 'vscode';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, rangeOf } from '../current-editor';
import { notify } from '../messages';
import type { Analyses } from './analyses';
import { requireChecked } from './check-commands';

export function registerNavigation(
  command: RegisterCommand,
  analyses: Analyses,
  current: CurrentEditor,
): vscode.Disposable {
  const go = async (forward: boolean): Promise<void> => {
    const editor = current.require();
    const { document } = editor;
    if (analyses.stateOf(document).phase !== 'done') requireChecked(await analyses.check(document));
    const passages = analyses.passagesOf(document);
    const here = document.offsetAt(editor.selection.start);
    const target = forward
      ? (passages.find(({ start }) => start > here) ?? passages.at(0))
      : (passages.findLast(({ start }) => start < here) ?? passages.at(-1));
    if (target) reveal(editor, rangeOf(document, target));
    else notify('info', 'This document has no marked passage to go to.');
  };
  return vscode.Disposable.from(
    command('nextPassage', () => go(true)),
    command('previousPassage', () => go(false)),
  );
}

/** Puts the cursor at the start and selects nothing, so that a stray key cannot replace the passage. */
export function reveal(editor: vscode.TextEditor, range: vscode.Range): void {
  editor.selection = new vscode.Selection(range.start, range.start);
  editor.revealRange(range, vscode.TextEditorRevealType.InCenterIfOutsideViewport);
}
