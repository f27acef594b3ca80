import * as vscode from 'vscode';
import { requireDeepSize } from '../../core/detection/free-choices';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { ModelWork } from '../model-work';
import type { Models } from '../models/models';
import { roleOf } from '../models/roles';
import { notify, withProgress } from '../notifications';
import { settings } from '../settings';
import type { Analyses } from './analyses';
import { announce, requireChecked } from './check-commands';
import { checkedState } from './document-state';

interface Services {
  readonly worker: WorkerClient;
  readonly models: Models;
  readonly work: ModelWork;
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
}

export function registerDeepCheck(
  command: RegisterCommand,
  { worker, models, work, analyses, current }: Services,
): vscode.Disposable {
  return command('deepCheck', async () => {
    const document = current.requireWhole();
    const { editor } = current;
    const range = editor?.selection.isEmpty === false ? editor.selection : undefined;
    const { version } = document;
    const part = editor && range && document.spanOfRange(editor.document, range);
    const source = document.toSource(part);
    requireDeepSize(await worker.call('measure', source), range ? 'The selection' : 'This document');

    await work.run('Reading', async (stop) => {
      const state = await analyses.checkWith(document, async (keys, record) => {
        const input = {
          ...(await models.prepare(
            roleOf(editor?.document ?? document.documents.at(0) ?? { languageId: 'markdown' }),
            stop,
          )),
          source,
          keys,
          record,
          options: settings.detectOptions(),
        };
        const result = await withProgress('Deep Check', (cancel, report) => {
          const onProgress = (fraction: number): void => report(fraction, `${Math.round(100 * fraction)}%`);
          return worker.call('deepCheck', input, { signal: AbortSignal.any([stop, cancel]), onProgress });
        });
        return checkedState(range ? 'selection' : 'document', version, part?.start ?? 0, result);
      });
      if (analyses.stateOf(document) === state) announce(requireChecked(state), document);
      else notify('info', `The text or the keys changed during the Deep Check of ${document.name}. Run it again.`);
    });
  });
}
