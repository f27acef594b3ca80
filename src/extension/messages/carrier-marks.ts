import * as vscode from 'vscode';
import { inertLine } from '../../core/text/escapes';
import type { TextRange } from '../../messages/text/edits';
import { FRAGILE, UNREADABLE } from '../../messages/wording';
import { shiftSpan } from '../edits';
import { codeSpan } from '../notifications';
import { editorsIn, rangeOf, wholeOf } from '../whole-document';
import type { Carriers } from './carriers';

/** Each is an element in the window, and more would slow it. */
const MAX_MARKS = 5000;

/** Shows where the invisible characters are, and on hover what they say. */
export function registerCarrierMarks(carriers: Carriers): vscode.Disposable {
  const color = new vscode.ThemeColor('filigree.carrier');
  const mark = vscode.window.createTextEditorDecorationType({
    after: { contentText: '◆', color },
    overviewRulerColor: color,
    overviewRulerLane: vscode.OverviewRulerLane.Left,
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });
  const paint = (editor: vscode.TextEditor): void => {
    const { document } = editor;
    const whole = wholeOf(document);
    const part = whole.spanOf(document);
    const runs = (carriers.of(whole)?.runs ?? []).filter(({ start, end }) => start >= part.start && end <= part.end);
    editor.setDecorations(
      mark,
      runs.slice(0, MAX_MARKS).map((run) => rangeOf(document, shiftSpan(run, -part.start))),
    );
  };

  function provideHover(document: vscode.TextDocument, position: vscode.Position): vscode.Hover | undefined {
    const whole = wholeOf(document);
    const found = carriers.of(whole);
    if (found?.version !== whole.version) return undefined;
    // Carriers have no width to point at, so the word before them stands in.
    const word = document.getWordRangeAtPosition(position) ?? new vscode.Range(position, position);
    const [from, to] = [word.start, word.end].map((end) => whole.spanOf(document).start + document.offsetAt(end));
    const touches = ({ start, end }: TextRange): boolean => start <= to && end >= from;
    if (!found.runs.some(touches)) return undefined;
    const lines = found.messages
      .filter(({ ranges }) => ranges.some(touches))
      .map(
        ({ message, key }) => `**Hidden message** ${codeSpan(inertLine(message))} under the key ${codeSpan(key.name)}`,
      );
    return new vscode.Hover(
      new vscode.MarkdownString([...(lines.length > 0 ? lines : [UNREADABLE]), FRAGILE].join('\n\n')),
      word,
    );
  }

  return vscode.Disposable.from(
    mark,
    carriers.onDidChange((document) => editorsIn(document).forEach(paint)),
    vscode.window.onDidChangeVisibleTextEditors((editors) =>
      editors.filter(({ document }) => carriers.of(wholeOf(document))).forEach(paint),
    ),
    vscode.languages.registerHoverProvider('*', { provideHover }),
  );
}
