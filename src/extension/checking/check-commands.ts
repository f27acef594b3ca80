import * as vscode from 'vscode';
import { explain, VERDICT_WORDS } from '../../core/detection/wording';
import { FiligreeError } from '../../core/errors';
import { type Key, noKeyError } from '../../core/keys';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { notify, runCommand } from '../messages';
import { settings, updateSetting } from '../settings';
import type { Analyses } from './analyses';
import { DocumentChecker } from './document-checker';
import { type CheckedState, type DocumentState, SELECTION_CAVEAT } from './document-state';

export function registerCheckCommands(
  command: RegisterCommand,
  worker: WorkerClient,
  analyses: Analyses,
  current: CurrentEditor,
): vscode.Disposable {
  return vscode.Disposable.from(
    command('toggleLiveDetection', () => updateSetting('detection.live', !settings.live())),
    command('checkDocument', async () => {
      requireChecked(await analyses.check(current.require().document));
      await showReport();
    }),
    command('checkSelection', async () => {
      const { document, selection } = current.require();
      if (selection.isEmpty) throw new FiligreeError('bad-input', 'Nothing is selected. Select some text to check.');
      const state = await analyses.checkWith(document, (keys) => checkRange(worker, document, selection, keys));
      const { report } = requireChecked(state);
      const caveat = report.verdict === 'marked' ? ` ${SELECTION_CAVEAT}` : '';
      notify('info', `Selection: ${VERDICT_WORDS[report.verdict]}. ${explain(report)}${caveat}`, {
        'Show Report': showReport,
      });
    }),
  );
}

export const showReport = runCommand('filigree.report.focus', { preserveFocus: true });

export function requireChecked(state: DocumentState): CheckedState {
  if (state.phase === 'done') return state;
  throw noKeyError();
}

async function checkRange(
  worker: WorkerClient,
  document: vscode.TextDocument,
  range: vscode.Range,
  keys: readonly Key[],
): Promise<CheckedState> {
  const start = document.offsetAt(range.start);
  const part = {
    uri: document.uri.with({ query: 'selection' }),
    version: document.version,
    getText: () => document.getText(range),
  };
  const checker = new DocumentChecker(worker, part);
  const { version, textLength, report, profile } = await checker.check(keys, settings.detectOptions());
  checker.dispose();
  const passages = report.passages.map((passage) => ({
    ...passage,
    start: passage.start + start,
    end: passage.end + start,
  }));
  const span = { start, end: start + textLength };
  return { phase: 'done', scope: 'selection', version, span, report: { ...report, passages }, profile };
}
