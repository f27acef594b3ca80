import { basename } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError, FiligreeError } from '../../core/errors';
import type { ScanResults } from '../../core/export/scan-summary';
import { collectOutcomes, emptyTally, type Outcome } from '../../scan/scan-protocol';
import type { SourceDocument } from '../../sources/document';
import type { WorkerClient } from '../../worker/client';
import type { KeyServices } from '../keys/key-import';
import { withoutIcons, withProgress } from '../notifications';
import type { Recordings } from '../record/recordings';
import { settings } from '../settings';

export interface ChosenLog {
  readonly log: SourceDocument;
  readonly encoding?: string;
  readonly field: string;
}

/** A log may have millions of findings. The counts go on, and the command line lists them all. */
const MAX_LISTED = 1000;

/** The Explorer's file, the active tab, or else a file that the user picks, and the field that holds its texts. */
export async function chooseLog(given: unknown, worker: WorkerClient): Promise<ChosenLog> {
  // A very large file has a tab, and no document that an extension can see.
  const tab = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  const named = given instanceof vscode.Uri ? given : tab instanceof vscode.TabInputText ? tab.uri : undefined;
  const uri = named ?? (await vscode.window.showOpenDialog({ title: 'Check Records', openLabel: 'Check' }))?.[0];
  if (!uri) throw cancelledError();
  if (uri.scheme !== 'file') throw new FiligreeError('bad-input', 'That log is not on disk. Save it first.');
  const unsaved = vscode.workspace.textDocuments.find(
    (document) => document.isDirty && document.uri.toString() === uri.toString(),
  );
  const origin = { path: uri.fsPath };
  const target = unsaved
    ? { log: { origin, content: { bytes: Buffer.from(unsaved.getText()) } } }
    : { log: { origin }, encoding: settings.legacyEncoding() };

  const title = `Check Records in ${basename(uri.fsPath)}`;
  const fields = (await worker.call('suggestFields', target)).map((field) => ({ label: withoutIcons(field), field }));
  const other = { label: 'Another field…', field: undefined, alwaysShow: true };
  const picked =
    fields.length === 0
      ? other
      : await vscode.window.showQuickPick([...fields, other], { title, placeHolder: 'Which field holds the text?' });
  const prompt = "A column's name, or a path such as choices.0.message.content";
  const field = picked && (picked.field ?? (await vscode.window.showInputBox({ title, prompt })));
  if (!field) throw cancelledError();
  return { ...target, field };
}

/** `onResults` hears what is known so far. */
export async function checkRecords(
  { log, ...how }: ChosenLog,
  {
    worker,
    keys: { usable, recordings },
  }: { readonly worker: WorkerClient; readonly keys: KeyServices & { readonly recordings: Recordings } },
  stopped: AbortSignal,
  onResults: (results: () => ScanResults, progress: string) => void,
): Promise<void> {
  const record = await recordings.searchFor(vscode.Uri.file(log.origin.path));
  await withProgress('Checking records', (cancelled) =>
    usable.use(
      () => usable.require(),
      (keys) => {
        const [found, failed]: Outcome[][] = [[], []];
        onResults(() => ({ ...collectOutcomes([]), records: emptyTally() }), '0 records');
        return worker.call(
          'scan',
          { ...how, targets: [log], keys, record, options: settings.detectOptions() },
          {
            signal: AbortSignal.any([cancelled, stopped]),
            onProgress({ tally = emptyTally(), outcomes }) {
              for (const outcome of outcomes) {
                const list = outcome.kind === 'report' ? found : failed;
                if (list.length < MAX_LISTED) list.push(outcome);
              }
              onResults(
                () => ({ ...collectOutcomes([...found, ...failed]), records: tally }),
                `${tally.checked.toLocaleString('en')} records`,
              );
            },
          },
        );
      },
    ),
  );
}
