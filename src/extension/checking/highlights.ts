import * as vscode from 'vscode';
import { editorsOf, rangeOf } from '../current-editor';
import type { Analyses } from './analyses';

export function registerHighlights(analyses: Analyses): vscode.Disposable {
  const highlight = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor('filigree.passageBackground'),
    borderColor: new vscode.ThemeColor('filigree.passageBorder'),
    borderStyle: 'dotted',
    borderWidth: '0 0 1px 0',
    overviewRulerColor: new vscode.ThemeColor('filigree.accent'),
    overviewRulerLane: vscode.OverviewRulerLane.Center,
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });
  const paint = (editors: readonly vscode.TextEditor[]): void => {
    for (const editor of editors) {
      const ranges = analyses.passagesOf(editor.document).map((passage) => rangeOf(editor.document, passage));
      editor.setDecorations(highlight, ranges);
    }
  };
  return vscode.Disposable.from(
    highlight,
    analyses.onDidChange((document) => paint(editorsOf(document))),
    vscode.window.onDidChangeVisibleTextEditors(paint),
  );
}
