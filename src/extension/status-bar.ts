import * as vscode from 'vscode';
import { explain, formatP, VERDICT_WORDS } from '../core/detection/wording';
import type { ModelState } from '../worker/protocol';
import type { Analyses } from './checking/analyses';
import type { DocumentState } from './checking/document-state';
import type { CurrentEditor } from './current-editor';
import type { Observable } from './observable';

interface Sources {
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
  readonly busy: Observable<string | undefined>;
  readonly modelState: Observable<ModelState>;
}

type Status = readonly [text: string, tooltip: string, command?: string];

export function registerStatusBar({ analyses, current, busy, modelState }: Sources): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('filigree.status', vscode.StatusBarAlignment.Right, 100);
  item.name = 'Filigree';

  let shown: string | undefined;
  const update = (): void => {
    const doing = busy.value && (modelState.value.phase === 'loading' ? 'Loading the model' : busy.value);
    const status: Status | undefined = doing
      ? [`$(loading~spin) ${doing}…`, 'Click to stop.', 'filigree.stop']
      : current.editor && describe(analyses.stateOf(current.editor.document));
    if (status?.join() === shown) return;
    shown = status?.join();
    if (!status) return item.hide();
    [item.text, item.tooltip, item.command = 'filigree.report.focus'] = status;
    item.accessibilityInformation = { label: `Filigree: ${item.text.replace(/^\S+ /, '')}`, role: 'button' };
    item.show();
  };
  update();
  return vscode.Disposable.from(
    item,
    ...[analyses, current, busy, modelState].map((source) => source.onDidChange(update)),
  );
}

function describe(state: DocumentState): Status {
  switch (state.phase) {
    case 'off':
      return ['$(circle-slash) Filigree off', 'Click to turn live detection on.', 'filigree.toggleLiveDetection'];
    case 'no-key':
      return ['$(key) No key', 'Filigree needs a key to look for.', 'filigree.manageKeys'];
    case 'checking':
      return ['$(search) Checking…', 'Filigree is checking this document.'];
    case 'failed':
      return ['$(warning) Not checked', state.failure.message];
    case 'done': {
      const { verdict, log10P } = state.report;
      const scope = state.scope === 'selection' ? 'Selection: ' : '';
      const text = {
        marked: `$(verified-filled) ${scope}Marked, p = ${formatP(log10P)}`,
        'not-found': `$(search) ${scope}No mark found`,
        'too-short': `$(search) ${scope}Too short to tell`,
      }[verdict];
      return [text, `Filigree: ${VERDICT_WORDS[verdict]}. ${explain(state.report)}`];
    }
  }
}
