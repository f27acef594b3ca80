import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { FiligreeError } from '../../core/errors';
import { countMatches, NO_MATCH, UNMATCHED } from '../../core/export/matches';
import { NOTHING_RECORDED, requireLabel } from '../../record/record-texts';
import type { WorkerClient } from '../../worker/client';
import type { Analyses } from '../checking/analyses';
import { requireChecked, showReport } from '../checking/check-commands';
import { checkedState } from '../checking/document-state';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { notify, withProgress } from '../notifications';
import { settings } from '../settings';
import { chooseAgent, type RecordServices, showRecordMenu } from './record-menu';

interface Services extends RecordServices {
  readonly worker: WorkerClient;
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
}

export function registerRecord(command: RegisterCommand, services: Services): vscode.Disposable {
  const { recordings, worker, analyses, current } = services;
  let lastLabel = '';

  async function recordSelection(): Promise<void> {
    const { document, selection } = current.require();
    const text = document.getText(selection);
    if (text.trim() === '') throw new FiligreeError('bad-input', 'Nothing is selected. Select what a tool wrote.');
    if (!recordings.of(document.uri)?.isOn) await showRecordMenu(services, document.uri);
    if (!recordings.of(document.uri)?.isOn) return;
    const prompt = 'Which tool wrote this? Matches will name it';
    const label = await vscode.window.showInputBox({ title: 'Record Selection', prompt, value: lastLabel });
    if (label === undefined) return;
    const entry = await recordings.add(document.uri, { label: (lastLabel = requireLabel(label)), texts: [text] });
    notify('info', entry ? `Recorded ${plural(entry.words, 'word')} as "${entry.label}".` : NOTHING_RECORDED);
  }

  /** The model reads every sentence, which takes too long to do at each key press. */
  async function findRewordings(): Promise<void> {
    const document = current.requireWhole();
    const record = await recordings.fullSearchFor(document.uri);
    if (!record?.embedder) {
      const cure = 'Run "Filigree: Record What Tools Write…", and choose Record Meaning Too.';
      throw new FiligreeError('bad-input', recordings.problem ?? `No meaning has been recorded yet. ${cure}`);
    }
    const [{ version }, input] = [document, { source: document.toSource(), options: settings.detectOptions(), record }];
    const state = await analyses.checkWith(document, async (keys) => {
      const result = await withProgress('Looking for rewordings', (signal) =>
        worker.call('checkPart', { ...input, keys }, { signal }),
      );
      return checkedState('document', version, 0, result);
    });
    const { matches = [] } = requireChecked(state).report;
    const found = matches.length > 0 ? `Found ${countMatches(matches)}.` : `${NO_MATCH} ${UNMATCHED}`;
    notify('info', `${document.name}: ${found}`, { 'Show Report': showReport });
  }

  const item = vscode.window.createStatusBarItem('filigree.recording', vscode.StatusBarAlignment.Right, 99);
  Object.assign(item, { name: 'Filigree Recording', text: '$(record) Recording', command: 'filigree.manageRecord' });
  let shown: string | undefined;
  function showState(): void {
    const recording = recordings.of(current.whole?.uri);
    const where = recording?.isOn ? (recording.folder ? `in ${recording.folder}` : 'everywhere') : undefined;
    if (where === shown) return;
    shown = where;
    void vscode.commands.executeCommand('setContext', 'filigree.recording', where !== undefined);
    item.tooltip = `Filigree records what it and your connected agents write ${where}. Click for options.`;
    item[where ? 'show' : 'hide']();
  }
  showState();

  return vscode.Disposable.from(
    item,
    recordings.onDidChange(showState),
    current.onDidChange(showState),
    command('manageRecord', () => showRecordMenu(services, current.whole?.uri)),
    command('connectAgent', () => chooseAgent(services)),
    command('recordSelection', recordSelection),
    command('findRewordings', findRewordings),
    // An inline suggestion runs this when it is accepted.
    command('recordSuggestion', (uri: vscode.Uri, text: string, shownText: string) =>
      recordings.addOwn(uri, { texts: [text], shown: shownText }),
    ),
  );
}
