import * as vscode from 'vscode';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { notify } from '../notifications';
import type { Analyses } from './analyses';
import { requireChecked } from './check-commands';

export function registerNavigation(
  command: RegisterCommand,
  analyses: Analyses,
  current: CurrentEditor,
): vscode.Disposable {
  const go = async (forward: boolean): Promise<void> => {
    const document = current.requireWhole();
    if (analyses.stateOf(document).phase !== 'done') requireChecked(await analyses.check(document));
    const passages = analyses.passagesOf(document);
    const { editor } = current;
    const here = editor
      ? document.spanOf(editor.document).start + editor.document.offsetAt(editor.selection.start)
      : -1;
    const target = forward
      ? (passages.find(({ start }) => start > here) ?? passages.at(0))
      : (passages.findLast(({ start }) => start < here) ?? passages.at(-1));
    if (target) await document.show(target);
    else notify('info', 'This document has no marked passage to go to.');
  };
  return vscode.Disposable.from(
    command('nextPassage', () => go(true)),
    command('previousPassage', () => go(false)),
  );
}
