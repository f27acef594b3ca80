import { basename, isAbsolute, relative, sep } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError, FiligreeError, fromFailure, hasCode } from '../../core/errors';
import { describeFindings, explainFindings, hasFinding, titleOf } from '../../core/export/located-report';
import type { ScanResults } from '../../core/export/scan-summary';
import { collectOutcomes, type FileOutcome } from '../../scan/scan-protocol';
import type { WorkerClient } from '../../worker/client';
import type { ScanProgress } from '../../worker/protocol';
import { showReport } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import type { KeyServices } from '../keys/key-import';
import { notify, withProgress } from '../notifications';
import type { Observable } from '../observable';
import { settings } from '../settings';
import { checkRecords, chooseLog } from './check-records';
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
      options: settings.detectOptions(),
      exclude: settings.excludedFiles(),
      encoding: settings.legacyEncoding(),
    };
    const unsaved = unsavedIn(request.targets, true);
    await runScan('Listing files…', (stopped, onResults) =>
      withProgress('Scanning for marks', (cancelled, report) =>
        keys.usable.use(
          () => keys.usable.require(),
          (usable) => {
            const outcomes: FileOutcome[] = [];
            const onProgress = ({ outcome, total }: ScanProgress): void => {
              const progress = `${outcomes.push(outcome).toLocaleString('en')} of ${total.toLocaleString('en')} files`;
              report(outcomes.length / total, progress);
              onResults(() => ({ ...collectOutcomes(outcomes, false), unsaved }), progress);
            };
            const signal = AbortSignal.any([cancelled, stopped]);
            return worker.call('scan', { ...request, keys: usable }, { signal, onProgress });
          },
        ),
      ),
    );
  }

  /** Shows the results in the tree as they grow. */
  async function runScan(
    firstProgress: string,
    work: (stopped: AbortSignal, onResults: (results: () => ScanResults, progress: string) => void) => Promise<void>,
  ): Promise<void> {
    await keys.usable.require();
    if (stop) throw new FiligreeError('bad-input', 'A scan is already running. Wait for it, or cancel it.');
    const { signal } = (stop = new AbortController());
    let latest = (): ScanResults => collectOutcomes([], false);
    let [complete, drawnAt] = [false, 0];
    try {
      scan.set({ results: latest(), progress: firstProgress });
      await showResults();
      await work(signal, (results, progress) => {
        latest = results;
        if (Date.now() - drawnAt < REDRAW_MS) return;
        scan.set({ results: results(), progress });
        drawnAt = Date.now();
      });
      complete = true;
    } finally {
      stop = undefined;
      scan.set({ results: { ...latest(), cancelled: !complete, keysLeftOut: await keys.usable.leftOut() } });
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
    const unsaved = unsavedIn([uri.fsPath], false);
    const results = { ...collectOutcomes([outcome], false), unsaved, keysLeftOut: await keys.usable.leftOut() };
    const [report] = results.reports;
    if (!stop) scan.set({ results });
    await opener.open(report, report.passages.at(0) ?? report.messages.at(0));
    await showReport();
    const found = hasFinding(report) ? ` ${describeFindings(report)}.` : '';
    const caveat = unsaved.length > 0 ? ' This is the file as saved: your unsaved text was left out.' : '';
    notify('info', `${basename(uri.fsPath)}: ${titleOf(report)}.${found} ${explainFindings(report)}${caveat}`);
  }

  /** A badge must not go on accusing a file that has been rewritten. */
  async function checkAgain({ uri }: { readonly uri: vscode.Uri }): Promise<void> {
    const isIt = ({ path }: { readonly path: string }): boolean => path === uri.fsPath;
    if (stop || !scan.value?.results.reports.some(isIt)) return;
    if (scan.value.results.records) return scan.set(undefined);
    const outcome = await opener.read(uri.fsPath, settings.legacyEncoding()).catch(() => undefined);
    if (stop || !scan.value || outcome?.kind !== 'report') return;
    const { results } = scan.value;
    const reports = results.reports.map((report) => (isIt(report) ? outcome.report : report));
    scan.set({ results: { ...results, reports, unsaved: results.unsaved?.filter((path) => !isIt({ path })) } });
  }

  return vscode.Disposable.from(
    vscode.workspace.onDidSaveTextDocument(checkAgain),
    vscode.workspace.onDidSaveNotebookDocument(checkAgain),
    command('scanWorkspace', () => scanFolders(vscode.workspace.workspaceFolders?.map(({ uri }) => uri) ?? [])),
    command('checkFile', checkFile),
    command('checkRecords', async (given?: unknown) => {
      const log = await chooseLog(given, worker);
      await runScan('Starting…', (stopped, onResults) => checkRecords(log, { worker, keys }, stopped, onResults));
    }),
    command('cancelScan', () => stop?.abort()),
    command('clearScan', () => scan.set(undefined)),
  );
}

async function showResults(): Promise<void> {
  await vscode.commands.executeCommand('setContext', 'filigree.scan', 'running');
  await vscode.commands.executeCommand('filigree.scanResults.focus', { preserveFocus: true });
}

/** The open documents at or under `paths` whose text is not what is on disk. */
function unsavedIn(paths: readonly string[], withUntitled: boolean): string[] {
  const isWithin = (file: string): boolean =>
    paths.map((path) => relative(path, file)).some((inside) => inside.split(sep)[0] !== '..' && !isAbsolute(inside));
  return [...vscode.workspace.textDocuments, ...vscode.workspace.notebookDocuments]
    .filter(
      ({ uri, isDirty }) =>
        isDirty && (uri.scheme === 'untitled' ? withUntitled : uri.scheme === 'file' && isWithin(uri.fsPath)),
    )
    .map(({ uri }) => uri.fsPath);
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
