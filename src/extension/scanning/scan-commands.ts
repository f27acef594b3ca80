import { basename } from 'node:path';
import * as vscode from 'vscode';
import { explain, VERDICT_WORDS } from '../../core/detection/wording';
import { cancelledError, FiligreeError, fromFailure, hasCode } from '../../core/errors';
import type { ScanResults } from '../../core/export/scan-summary';
import type { WorkerClient } from '../../worker/client';
import type { ScanProgress } from '../../worker/protocol';
import type { FileOutcome } from '../../worker/scan/scan-protocol';
import { collectOutcomes } from '../../worker/scan/scan-results';
import { showReport } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import { keysForChecking } from '../keys/key-commands';
import type { KeyServices } from '../keys/key-import';
import { notify, withProgress } from '../messages';
import type { Observable } from '../observable';
import { settings } from '../settings';
import type { ResultOpener } from './result-opener';

export interface ScanState {
  readonly results: ScanResults;
  /** Present while the scan runs. */
  readonly progress?: string;
}

interface Services {
  readonly worker: WorkerClient;
  readonly keys: KeyServices;
  readonly scan: Observable<ScanState | undefined>;
  readonly opener: ResultOpener;
}

const REDRAW_MS = 300;

export function registerScanCommands(
  command: RegisterCommand,
  { worker, keys, scan, opener }: Services,
): vscode.Disposable {
  let stop: AbortController | undefined;

  async function scanFolders(folders: readonly vscode.Uri[]): Promise<void> {
    if (folders.length === 0 || folders.some(({ scheme }) => scheme !== 'file')) {
      throw new FiligreeError('bad-input', 'There is no folder on disk to scan. Open a folder first.');
    }
    const request = {
      targets: folders.map(({ fsPath }) => fsPath),
      keys: await keysForChecking(keys),
      options: settings.detectOptions(),
      exclude: settings.excludedFiles(),
      encoding: settings.legacyEncoding(),
    };
    if (stop) throw new FiligreeError('bad-input', 'A scan is already running. Wait for it, or cancel it.');
    const { signal: stopped } = (stop = new AbortController());
    const outcomes: FileOutcome[] = [];
    let complete = false;
    try {
      scan.set({ results: collectOutcomes([], false), progress: 'Listing files…' });
      await showReport();
      await withProgress('Scanning for marks', async (cancelled, report) => {
        let drawnAt = 0;
        const onProgress = ({ outcome, total }: ScanProgress): void => {
          const progress = `${outcomes.push(outcome).toLocaleString('en')} of ${total.toLocaleString('en')} files`;
          report(outcomes.length / total, progress);
          if (Date.now() - drawnAt < REDRAW_MS) return;
          scan.set({ results: collectOutcomes(outcomes, false), progress });
          drawnAt = Date.now();
        };
        await worker.call('scan', request, { signal: AbortSignal.any([cancelled, stopped]), onProgress });
      });
      complete = true;
    } finally {
      stop = undefined;
      scan.set({ results: collectOutcomes(outcomes, !complete) });
    }
  }

  async function checkFile(given?: vscode.Uri): Promise<void> {
    const uri = given ?? (await vscode.window.showOpenDialog({ title: 'Check File', openLabel: 'Check' }))?.[0];
    if (!uri) return;
    if ((await vscode.workspace.fs.stat(uri)).type & vscode.FileType.Directory) return scanFolders([uri]);
    const read = async (encoding: string | undefined): Promise<FileOutcome> => {
      const outcome = await opener.read(uri.fsPath, encoding);
      if (outcome.kind === 'failed') throw fromFailure(outcome.failure);
      return outcome;
    };
    const outcome = await read(settings.legacyEncoding()).catch(async (error: unknown) => {
      if (!hasCode(error, 'ambiguous-encoding')) throw error;
      return read(await askForEncoding(basename(uri.fsPath)));
    });
    const results = collectOutcomes([outcome], false);
    const [report] = results.reports;
    if (!stop) scan.set({ results });
    await opener.open(report, report.passages.at(0));
    await showReport();
    notify('info', `${basename(uri.fsPath)}: ${VERDICT_WORDS[report.verdict]}. ${explain(report)}`);
  }

  return vscode.Disposable.from(
    command('scanWorkspace', () => scanFolders(vscode.workspace.workspaceFolders?.map(({ uri }) => uri) ?? [])),
    command('checkFile', checkFile),
    command('cancelScan', () => stop?.abort()),
    command('clearScan', () => scan.set(undefined)),
  );
}

async function askForEncoding(name: string): Promise<string> {
  const encoding = await vscode.window.showInputBox({
    title: `Encoding of ${name}`,
    prompt: 'The file is not UTF-8, and its encoding cannot be told from its contents.',
    value: 'windows-1252',
  });
  if (!encoding) throw cancelledError();
  return encoding.trim();
}
