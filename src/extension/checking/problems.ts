import * as vscode from 'vscode';
import { explain, explainPassage, plural } from '../../core/detection/wording';
import { rangeOf } from '../current-editor';
import { settings } from '../settings';
import type { Analyses } from './analyses';
import type { DocumentState } from './document-state';

export function registerProblems(analyses: Analyses): vscode.Disposable {
  const problems = vscode.languages.createDiagnosticCollection('filigree');
  const listener = analyses.onDidChange((document) => {
    const entries = entriesFor(document, analyses.stateOf(document));
    if (entries.length > 0) problems.set(document.uri, entries);
    else if (problems.has(document.uri)) problems.delete(document.uri);
  });
  return vscode.Disposable.from(problems, listener);
}

function entriesFor(document: vscode.TextDocument, state: DocumentState): vscode.Diagnostic[] {
  if (state.phase !== 'done' || state.report.verdict !== 'marked' || !settings.problems()) return [];
  const { report } = state;
  const entry = (start: number, message: string): vscode.Diagnostic => {
    // One word, since a squiggle under a whole passage is hard to read through.
    const at = rangeOf(document, { start, end: start });
    const range = document.getWordRangeAtPosition(at.start) ?? at;
    return Object.assign(new vscode.Diagnostic(range, message, vscode.DiagnosticSeverity.Information), {
      source: 'Filigree',
    });
  };
  if (report.passages.length === 0) return [entry(0, `Marked with the key "${report.key}". ${explain(report)}`)];
  return report.passages.map((passage) =>
    entry(
      passage.start,
      `${plural(passage.words, passage.unit)} marked with the key "${passage.key}". ${explainPassage(passage)}`,
    ),
  );
}
