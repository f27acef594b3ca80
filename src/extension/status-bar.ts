import * as vscode from 'vscode';
import {
  describeExtent,
  explain,
  formatP,
  MESSAGE_FOUND,
  VERDICT_WORDS,
  verdictInWords,
} from '../core/detection/wording';
import { countMatches } from '../core/export/matches';
import type { ModelState } from '../worker/protocol';
import type { Analyses } from './checking/analyses';
import type { DocumentState } from './checking/document-state';
import type { CurrentEditor } from './current-editor';
import type { Carriers } from './messages/carriers';
import type { Observable } from './observable';

interface Sources {
  readonly analyses: Analyses;
  readonly carriers: Carriers;
  readonly current: CurrentEditor;
  readonly busy: Observable<string | undefined>;
  readonly modelState: Observable<ModelState>;
}

type Status = readonly [text: string, tooltip: string, command?: string];

export function registerStatusBar({ analyses, carriers, current, busy, modelState }: Sources): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('filigree.status', vscode.StatusBarAlignment.Right, 100);
  item.name = 'Filigree';

  let shown: string | undefined;
  const update = (): void => {
    const doing = busy.value && (modelState.value.phase === 'loading' ? 'Loading the model' : busy.value);
    const { whole } = current;
    const status: Status | undefined = doing
      ? [`$(loading~spin) ${doing}…`, 'Click to stop Filigree.', 'filigree.stop']
      : whole && describe(analyses.stateOf(whole), Boolean(carriers.of(whole)?.messages.length));
    if (status?.join() === shown) return;
    shown = status?.join();
    if (!status) return item.hide();
    [item.text, item.tooltip, item.command = 'filigree.report.focus'] = status;
    item.accessibilityInformation = { label: `${item.text.replace(/^\S+ /, '')}. ${status[1]}`, role: 'button' };
    item.show();
  };
  update();
  return vscode.Disposable.from(
    item,
    ...[analyses, carriers, current, busy, modelState].map((source) => source.onDidChange(update)),
  );
}

function describe(state: DocumentState, hasMessage: boolean): Status {
  switch (state.phase) {
    case 'off':
      return ['$(filigree-mark) Filigree off', 'Click to turn live detection on.', 'filigree.toggleLiveDetection'];
    case 'no-key':
      return ['$(filigree-mark) No key', 'Filigree needs a key to look for.', 'filigree.manageKeys'];
    case 'checking':
      return ['$(filigree-mark) Checking…', 'Filigree is checking this document.'];
    case 'failed':
      return ['$(warning) Not checked', state.failure.message];
    case 'done': {
      const { report, span } = state;
      const { verdict, log10P } = report;
      const scope = state.scope === 'selection' ? 'Selection: ' : '';
      const other = report.matches?.length ? countMatches(report.matches) : report.unread && 'Only partly read';
      const none = hasMessage ? MESSAGE_FOUND : other;
      const text = {
        marked: `Marked: ${describeExtent(report, span.end - span.start).replace(/^S/, 's')}`,
        'not-found': none ?? 'No mark found',
        'too-short': none ?? VERDICT_WORDS['too-short'],
      }[verdict];
      const figure = verdict === 'marked' ? ` (p = ${formatP(log10P)})` : '';
      return [
        `$(filigree-mark) ${scope}${text}`,
        `Filigree: ${verdictInWords(verdict, report.unread)}. ${explain(report)}${figure}`,
      ];
    }
  }
}
