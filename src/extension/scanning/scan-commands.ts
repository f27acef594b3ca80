import { basename, isAbsolute, relative, sep } from 'node:path';
import * as vscode from 'vscode';
import { cancelledError, FiligreeError, fromFailure, hasCode } from '../../core/errors';
import { describeFindings, explainFindings, hasFinding, titleOf } from '../../core/export/located-report';
import { describeScan, type ScanResults } from '../../core/export/scan-summary';
import { collectOutcomes, type Outcome, type ScanProgress } from '../../scan/scan-protocol';
import type { DiffRequest } from '../../sources/changed-files';
import type { Source } from '../../sources/source';
import type { WorkerClient } from '../../worker/client';
import { showReport } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import type { KeyServices } from '../keys/key-import';
import { notify, withProgress } from '../notifications';
import type { Observable } from '../observable';
import type { Recordings } from '../record/recordings';
import { settings } from '../settings';
import { checkRecords, chooseLog } from './check-records';
import { chooseChange } from './choose-change';
import type { ResultOpener } from './result-opener';

export interface ScanState {
  readonly results: ScanResults;
  /** Present while the scan runs. */
  readonly progress?: string;
  /** Present if a change was checked. */
  readonly diff?: DiffRequest;
}

interface Services {
  readonly worker: WorkerClient;
  readonly keys: KeyServices & { readonly recordings: Recordings };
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
    const targets = folders.map(({ fsPath }) => fsPath);
    await scanSource({ targets, exclude: settings.excludedFiles() }, { unsaved: unsavedIn(targets, true) });
  }

  async function checkChanges(given?: unknown): Promise<void> {
    await keys.usable.require();
    const { diff, name } = await chooseChange(given);
    const unsaved = diff.withUntracked ? unsavedIn([diff.folder], false) : [];
    await scanSource({ targets: [], diff }, { unsaved, change: name });
  }

  function scanSource(source: Source, about: Pick<ScanResults, 'unsaved' | 'change'>): Promise<void> {
    return runScan(
      'Listing files…',
      (stopped, onResults) =>
        withProgress('Scanning for marks', async (cancelled, report) => {
          const onProgress = (outcomes: readonly Outcome[], total: number): void => {
            const progress = `${outcomes.length.toLocaleString('en')} of ${total.toLocaleString('en')} files`;
            report(outcomes.length / (total || 1), progress);
            onResults(() => ({ ...collectOutcomes(outcomes, total), ...about }), progress);
          };
          await outcomesOf(source, AbortSignal.any([cancelled, stopped]), onProgress);
        }),
      source.diff,
    );
  }

  function outcomesOf(
    source: Source,
    signal?: AbortSignal,
    onOutcomes?: (outcomes: readonly Outcome[], total: number) => void,
  ): Promise<Outcome[]> {
    const request = { encoding: settings.legacyEncoding(), ...source, options: settings.detectOptions() };
    return keys.usable.use(
      () => keys.usable.require(),
      async (usable) => {
        const path = source.diff?.folder ?? source.targets.find((target) => typeof target === 'string');
        const record = await keys.recordings.fullSearchFor(path === undefined ? undefined : vscode.Uri.file(path));
        const all: Outcome[] = [];
        const onProgress = ({ outcomes, total = 0 }: ScanProgress): void => {
          for (const outcome of outcomes) all.push(outcome);
          onOutcomes?.(all, total);
        };
        await worker.call('scan', { ...request, keys: usable, record }, { signal, onProgress });
        return all;
      },
    );
  }

  /** Shows the results in the tree as they grow. */
  async function runScan(
    firstProgress: string,
    work: (stopped: AbortSignal, onResults: (results: () => ScanResults, progress: string) => void) => Promise<void>,
    diff?: DiffRequest,
  ): Promise<void> {
    await keys.usable.require();
    if (stop) throw new FiligreeError('bad-input', 'A scan is already running. Wait for it, or cancel it.');
    const { signal } = (stop = new AbortController());
    let latest = (): ScanResults => collectOutcomes([]);
    let [complete, drawnAt] = [false, 0];
    try {
      scan.set({ results: latest(), progress: firstProgress });
      await showResults('running');
      await work(signal, (results, progress) => {
        latest = results;
        if (Date.now() - drawnAt < REDRAW_MS) return;
        scan.set({ results: results(), progress, diff });
        drawnAt = Date.now();
      });
      complete = true;
    } finally {
      stop = undefined;
      scan.set({ results: { ...latest(), cancelled: !complete, keysLeftOut: await keys.usable.leftOut() }, diff });
    }
  }

  async function checkFile(given?: vscode.Uri): Promise<void> {
    const uri = given ?? (await vscode.window.showOpenDialog({ title: 'Check File', openLabel: 'Check' }))?.[0];
    if (!uri) return;
    if ((await vscode.workspace.fs.stat(uri)).type & vscode.FileType.Directory) return scanFolders([uri]);
    const read = async (encoding: string | undefined): Promise<Outcome[]> => {
      const busy = { location: vscode.ProgressLocation.Window, title: 'Checking the file' };
      const outcomes = await vscode.window.withProgress(busy, () => outcomesOf({ targets: [uri.fsPath], encoding }));
      const [first] = outcomes;
      if (first?.kind === 'failed' && !first.origin.members && !first.origin.patch) throw fromFailure(first.failure);
      return outcomes;
    };
    const outcomes = await read(settings.legacyEncoding()).catch(async (error: unknown) => {
      if (!hasCode(error, 'ambiguous-encoding')) throw error;
      return read(await askForEncoding(basename(uri.fsPath)));
    });
    const unsaved = unsavedIn([uri.fsPath], false);
    const results = { ...collectOutcomes(outcomes), unsaved, keysLeftOut: await keys.usable.leftOut() };
    const [report] = results.reports;
    if (!stop) scan.set({ results });
    if (outcomes.length > 1 || !report) {
      await showResults(stop ? 'running' : 'done');
      return notify('info', `${basename(uri.fsPath)}: ${describeScan(results)}`);
    }
    await opener.open(report, report.passages.at(0) ?? report.messages.at(0) ?? report.matches?.at(0));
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
    const { diff } = scan.value;
    if (diff && !diff.withUntracked) return;
    const outcomes = await outcomesOf({ targets: [uri.fsPath], diff }).catch(() => undefined);
    if (stop || !scan.value || !outcomes?.every(({ kind }) => kind === 'report')) return;
    const { results } = scan.value;
    const first = results.reports.findIndex(isIt);
    const reports = results.reports.flatMap((report, at) =>
      at === first ? collectOutcomes(outcomes).reports : isIt(report) ? [] : [report],
    );
    scan.set({ results: { ...results, reports, unsaved: results.unsaved?.filter((path) => !isIt({ path })) }, diff });
  }

  return vscode.Disposable.from(
    vscode.workspace.onDidSaveTextDocument(checkAgain),
    vscode.workspace.onDidSaveNotebookDocument(checkAgain),
    command('scanWorkspace', () => scanFolders(vscode.workspace.workspaceFolders?.map(({ uri }) => uri) ?? [])),
    command('checkFile', checkFile),
    command('checkChanges', checkChanges),
    command('checkRecords', async (given?: unknown) => {
      const log = await chooseLog(given, worker);
      await runScan('Starting…', (stopped, onResults) => checkRecords(log, { worker, keys }, stopped, onResults));
    }),
    command('cancelScan', () => stop?.abort()),
    command('clearScan', () => scan.set(undefined)),
  );
}

async function showResults(state: 'running' | 'done'): Promise<void> {
  await vscode.commands.executeCommand('setContext', 'filigree.scan', state);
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
