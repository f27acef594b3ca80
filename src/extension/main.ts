import { join } from 'node:path';
import * as vscode from 'vscode';
import type { TraceReport } from '../core/export/trace-result';
import { ModelStore } from '../downloads/model-store';
import { registerAgentTools } from './agent-tools';
import { Analyses } from './checking/analyses';
import { registerCheckCommands } from './checking/check-commands';
import { registerDeepCheck } from './checking/deep-check';
import { registerHighlights } from './checking/highlights';
import { registerHover } from './checking/hover';
import { registerNavigation } from './checking/navigation';
import { registerProblems } from './checking/problems';
import { registerTagCheck } from './checking/tag-check';
import { registerWordEvidence } from './checking/word-evidence';
import { createCommandRegistry } from './commands';
import { registerCompletions } from './completions/completions';
import { registerMakeCopies } from './copies/make-copies';
import { registerTraceLeak, rememberSet } from './copies/trace-leak';
import { CurrentEditor } from './current-editor';
import { registerKeyCommands } from './keys/key-commands';
import { KeyRecords } from './keys/key-records';
import { KeyStore } from './keys/key-store';
import { UsableKeys } from './keys/usable-keys';
import { registerCompareSchemes } from './lab/compare-schemes';
import { registerCarrierMarks } from './messages/carrier-marks';
import { Carriers } from './messages/carriers';
import { registerEmbedMessage } from './messages/embed-command';
import { registerReadCommands } from './messages/read-commands';
import { ModelWork } from './model-work';
import { ChatModels } from './models/chat-models';
import { registerChooseModel } from './models/choose-model';
import { Models } from './models/models';
import { registerServerCommands } from './models/server-commands';
import { Observable } from './observable';
import { registerPalette } from './palette';
import { registerRecord } from './record/record-commands';
import { Recordings } from './record/recordings';
import { Sample } from './sample';
import { registerExport } from './scanning/export';
import { ResultOpener } from './scanning/result-opener';
import { registerScanCommands, type ScanState } from './scanning/scan-commands';
import { registerScanTree } from './scanning/scan-tree';
import { registerSidebar } from './sidebar/sidebar';
import { registerStatusBar } from './status-bar';
import { TextCopies } from './text-copies';
import { superviseWorker } from './worker';
import { DocumentWriter } from './writing/document-writer';
import { registerMarkText } from './writing/mark-text';
import { Review } from './writing/review';
import { registerRewrite } from './writing/rewrite';
import { registerWriting } from './writing/writing-commands';

export function activate(context: vscode.ExtensionContext): void {
  const { extensionUri, globalStorageUri, globalState, secrets, subscriptions } = context;
  const log = vscode.window.createOutputChannel('Filigree', { log: true });
  const command = createCommandRegistry(log, () => {
    worker.renewCrashBudget();
    usable.retryBroken();
  });
  const { worker, modelState, ...workerLife } = superviseWorker(join(extensionUri.fsPath, 'dist', 'worker.js'), log);
  const keys = new KeyStore(secrets, new KeyRecords(join(globalStorageUri.fsPath, 'keys')));
  const sample = new Sample(extensionUri, globalStorageUri);
  const models = new Models(extensionUri.fsPath, new ModelStore(join(globalStorageUri.fsPath, 'models')), secrets);
  const usable = new UsableKeys(keys, models, worker);
  const recordings = new Recordings(worker, keys, models);
  const keyServices = { keys, models, usable, recordings };
  const current = new CurrentEditor();
  const analyses = new Analyses(worker, keyServices, sample, current);
  const carriers = new Carriers(keys, current, analyses);
  const copies = new TextCopies(worker);
  const opener = new ResultOpener(copies);
  const writing = { ...keyServices, worker, chats: new ChatModels(models, globalState) };
  const writer = new DocumentWriter(writing);
  const work = new ModelWork();
  const review = new Review(command, work);
  const busy = work.label;
  const shading = new Observable(false);
  const scan = new Observable<ScanState | undefined>(undefined);
  const trace = new Observable<TraceReport | undefined>(undefined);

  subscriptions.push(
    log,
    workerLife,
    keys,
    recordings,
    current,
    analyses,
    carriers,
    copies,
    writer,
    review,
    command('showLog', () => log.show(true)),
    command('openManual', () =>
      vscode.commands.executeCommand('markdown.showPreview', vscode.Uri.joinPath(extensionUri, 'docs', 'README.md')),
    ),
    command('openSample', (where?: unknown) => sample.open(where === 'beside')),
    command('showSampleEvidence', () => sample.open(true).then(() => shading.set(true))),
    registerKeyCommands(command, keyServices),
    registerChooseModel(command, models),
    registerServerCommands(command, models),
    registerCompletions(command, { ...keyServices, worker, work }, current),
    registerRewrite(command, writing, review, current),
    registerMarkText(command, writing, review, current),
    registerMakeCopies(command, { ...writing, review, current, remember: (path) => rememberSet(globalState, path) }),
    registerTraceLeak(command, { worker, keys, current, trace, globalState }),
    registerAgentTools(writing),
    registerWriting(command, writer, work, current),
    registerCheckCommands(command, worker, analyses, current),
    registerRecord(command, { ...keyServices, worker, analyses, current, extensionUri }),
    registerDeepCheck(command, { worker, models, work, analyses, current }),
    registerTagCheck(command, { worker, analyses, current, workspaceState: context.workspaceState }),
    registerNavigation(command, analyses, current),
    registerWordEvidence(command, analyses, worker, shading, current),
    registerHighlights(analyses, shading),
    registerHover(analyses),
    registerProblems(analyses),
    registerScanCommands(command, { worker, keys: keyServices, scan, opener }),
    registerScanTree(command, scan, opener, keys),
    registerExport(command, { ...keyServices, worker, analyses, current, scan, trace, secrets }),
    registerCompareSchemes(command, { worker, models, usable, work, extensionUri, globalStorageUri }),
    registerEmbedMessage(command, { worker, keys: keyServices, current }),
    registerReadCommands(command, { worker, keys, current }),
    registerCarrierMarks(carriers),
    registerPalette({ keys, analyses, carriers, current, writer }),
    registerStatusBar({ analyses, carriers, current, busy, modelState }),
    registerSidebar(extensionUri, command, {
      ...keyServices,
      analyses,
      carriers,
      current,
      opener,
      trace,
      busy,
      shading,
      modelState,
    }),
  );
}
