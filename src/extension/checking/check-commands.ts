import * as vscode from 'vscode';
import { describeReading, explain, verdictInWords } from '../../core/detection/wording';
import { FiligreeError } from '../../core/errors';
import { noKeyError } from '../../core/keys/key';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { notify, runCommand } from '../notifications';
import { settings, updateSetting } from '../settings';
import { type WholeDocument, wholeOf } from '../whole-document';
import type { Analyses } from './analyses';
import { checkedState, type CheckedState, type DocumentState, SELECTION_CAVEAT, subjectOf } from './document-state';

export function registerCheckCommands(
  command: RegisterCommand,
  worker: WorkerClient,
  analyses: Analyses,
  current: CurrentEditor,
): vscode.Disposable {
  return vscode.Disposable.from(
    command('toggleLiveDetection', () => updateSetting('detection.live', !settings.live())),
    command('checkDocument', async () => {
      requireChecked(await analyses.check(current.requireWhole()));
      await showReport();
    }),
    command('checkSelection', async () => {
      const { document, selection } = current.require();
      if (selection.isEmpty) throw new FiligreeError('bad-input', 'Nothing is selected. Select some text to check.');
      const whole = wholeOf(document);
      const [{ version }, part] = [whole, whole.spanOfRange(document, selection)];
      const input = { source: whole.toSource(part), options: settings.detectOptions() };
      const state = await analyses.checkWith(whole, async (keys, record) =>
        checkedState('selection', version, part.start, await worker.call('checkPart', { ...input, keys, record })),
      );
      announce(requireChecked(state), whole);
    }),
  );
}

export const showReport = runCommand('filigree.report.focus', { preserveFocus: true });

export function announce(state: CheckedState, document: WholeDocument): void {
  const { report, scope } = state;
  const caveat = report.verdict === 'marked' && scope === 'selection' ? ` ${SELECTION_CAVEAT}` : '';
  const result = [
    `${verdictInWords(report.verdict, report.unread)}.`,
    ...describeReading(report),
    explain(report) + caveat,
  ].join(' ');
  notify('info', `${subjectOf(state, document.name)}: ${result}`, { 'Show Report': showReport });
}

export function requireChecked(state: DocumentState): CheckedState {
  if (state.phase === 'done') return state;
  throw noKeyError();
}
