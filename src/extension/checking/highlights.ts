import * as vscode from 'vscode';
import { editorsOf, rangeOf } from '../current-editor';
import type { Analyses } from './analyses';

export function registerHighlights(analyses: Analyses): vscode.Disposable {
  const common: vscode.DecorationRenderOptions = {
    borderStyle: 'dotted',
    borderWidth: '0 0 1px 0',
    overviewRulerColor: new vscode.ThemeColor('filigree.accent'),
    overviewRulerLane: vscode.OverviewRulerLane.Center,
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  };
  const solid = vscode.window.createTextEditorDecorationType({
    ...common,
    backgroundColor: new vscode.ThemeColor('filigree.passageBackground'),
    borderColor: new vscode.ThemeColor('filigree.passageBorder'),
  });
  // Much of a thin passage may be unmarked, so it is only underlined.
  const thin = vscode.window.createTextEditorDecorationType({
    ...common,
    borderColor: new vscode.ThemeColor('filigree.accent'),
  });

  const painted = new WeakSet<vscode.TextEditor>();
  const paint = (editors: readonly vscode.TextEditor[]): void => {
    for (const editor of editors) {
      const passages = analyses.passagesOf(editor.document);
      // Each call is a message to the window, and most documents have nothing to paint.
      if (passages.length === 0 && !painted.delete(editor)) continue;
      if (passages.length > 0) painted.add(editor);
      for (const type of [solid, thin]) {
        const own = passages.filter((passage) => passage.thin === (type === thin));
        editor.setDecorations(
          type,
          own.map((passage) => rangeOf(editor.document, passage)),
        );
      }
    }
  };
  return vscode.Disposable.from(
    solid,
    thin,
    analyses.onDidChange((document) => paint(editorsOf(document))),
    vscode.window.onDidChangeVisibleTextEditors(paint),
  );
}
