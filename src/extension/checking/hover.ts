import * as vscode from 'vscode';
import { explainPassage, formatP, plural } from '../../core/detection/wording';
import { rangeOf } from '../current-editor';
import { codeSpan } from '../messages';
import type { Analyses } from './analyses';

export function registerHover(analyses: Analyses): vscode.Disposable {
  return vscode.languages.registerHoverProvider('*', {
    provideHover(document: vscode.TextDocument, position: vscode.Position): vscode.Hover | undefined {
      const offset = document.offsetAt(position);
      const passages = analyses.passagesOf(document).filter(({ start, end }) => start <= offset && offset < end);
      if (passages.length === 0) return undefined;
      const contents = passages.map((passage) =>
        new vscode.MarkdownString(
          `**Marked** with the key ${codeSpan(passage.key)} · ${plural(passage.words, passage.unit)}\n\n`,
        ).appendMarkdown(`${explainPassage(passage)} (p = ${formatP(passage.log10P)})`),
      );
      // Anchored to the word, so that the hover opens by the pointer and not above a long passage.
      const anchor = document.getWordRangeAtPosition(position) ?? rangeOf(document, { start: offset, end: offset + 1 });
      return new vscode.Hover(contents, anchor);
    },
  });
}
