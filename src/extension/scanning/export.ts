import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { basename, isAbsolute } from 'node:path';
import * as vscode from 'vscode';
import { version } from '../../../package.json';
import { cancelledError, FiligreeError } from '../../core/errors';
import { toHtmlReport } from '../../core/export/html-report';
import type { Digest } from '../../core/export/located-report';
import { type FileProblem, type ScanResults, toJsonReport, withKeyNames } from '../../core/export/scan-summary';
import { signReport } from '../../core/export/signed-report';
import { createSigningKey, Signer, type Statement, statementOf } from '../../core/export/signed-result';
import { statementOfTrace, toTraceReport } from '../../core/export/trace-report';
import { traceJson, type TraceReport } from '../../core/export/trace-result';
import type { WorkerClient } from '../../worker/client';
import type { Analyses } from '../checking/analyses';
import { requireChecked } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyServices } from '../keys/key-import';
import { type MenuItem, showMenu } from '../menu';
import { notify, runCommand, withoutIcons } from '../notifications';
import type { Observable } from '../observable';
import type { WholeDocument } from '../whole-document';
import type { ScanState } from './scan-commands';

interface Sources extends KeyServices {
  readonly worker: WorkerClient;
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
  readonly scan: Observable<ScanState | undefined>;
  readonly trace: Observable<TraceReport | undefined>;
  readonly secrets: vscode.SecretStorage;
}

/** What is exported, once the user has chosen a format. */
interface Exportable {
  html(): string;
  json(): string;
  statements(): Statement[];
}

const FORMATS = [
  { name: 'HTML', extension: 'html', note: 'one page that quotes the passages', isSigned: false },
  { name: 'JSON', extension: 'json', note: 'for programs; it quotes no passage', isSigned: false },
  { name: 'Signed HTML', extension: 'html', note: 'others can verify it with your public key', isSigned: true },
] as const;
const SIGNING_KEY = 'filigree.signingKey';

export function registerExport(command: RegisterCommand, sources: Sources): vscode.Disposable {
  const { current, scan, trace, secrets } = sources;
  const ofTrace = ({ value } = trace): MenuItem[] =>
    value ? itemsFor('The Trace', secrets, () => exportOfTrace(value)) : [];
  function offer(items: readonly MenuItem[]): Promise<void> {
    if (items.length === 0)
      throw new FiligreeError('bad-input', 'There is nothing to export. Open a document or run a scan.');
    return showMenu(
      'Export Report',
      'A report names only the keys that you agree to name, and never holds a secret',
      items,
    );
  }
  return vscode.Disposable.from(
    command('exportTrace', () => offer(ofTrace())),
    command('exportReport', () => {
      const document = current.whole;
      const finished = scan.value?.progress === undefined ? scan.value?.results : undefined;
      return offer([
        ...(document
          ? itemsFor('This Document', secrets, async () => exportOf(await checkDocument(sources, document)))
          : []),
        ...(finished ? itemsFor('The Scan', secrets, () => exportOf(withRelativePaths(finished))) : []),
        ...ofTrace(),
      ]);
    }),
  );
}

function itemsFor(
  subject: string,
  secrets: vscode.SecretStorage,
  given: () => Exportable | Promise<Exportable>,
): MenuItem[] {
  return FORMATS.map(({ name, extension, note, isSigned }) => ({
    label: `${subject} as ${name}`,
    description: note,
    async run() {
      const exportable = await given();
      const report = exportable[extension]();
      if (!isSigned) return save(report, extension);
      const [statements, signer] = [exportable.statements(), await ownSigner(secrets)];
      return save(await signReport(report, statements, signer), extension, signer.publicPem);
    },
  }));
}

async function exportOf(given: ScanResults): Promise<Exportable> {
  const results = await withAgreedNames(given);
  return {
    html: () => toHtmlReport(results, version),
    json: () => toJsonReport(results, version),
    statements: () => results.reports.map(statementOf),
  };
}

function exportOfTrace(trace: TraceReport): Exportable {
  return {
    html: () => toTraceReport(trace, version),
    json: () => `${JSON.stringify(traceJson(trace), undefined, 2)}\n`,
    statements: () => [statementOfTrace(trace)],
  };
}

/** The key is made at first use. Each report is saved with its public half, so no old report depends on it. */
async function ownSigner(secrets: vscode.SecretStorage): Promise<Signer> {
  const stored = await secrets.get(SIGNING_KEY);
  const pem = stored ?? createSigningKey();
  if (!stored) await secrets.store(SIGNING_KEY, pem);
  return new Signer(pem, "The editor's signing key", version);
}

async function checkDocument(sources: Sources, document: WholeDocument): Promise<ScanResults> {
  const { analyses } = sources;
  // What the sidebar shows may be a Deep Check.
  const shown = analyses.stateOf(document);
  const isCurrent = shown.phase === 'done' && shown.scope === 'document' && shown.version === document.version;
  const { report, version: checked } = isCurrent ? shown : requireChecked(await analyses.check(document));
  const [digest, keysLeftOut] = await Promise.all([digestOf(document), sources.usable.leftOut()]);
  // The quotes must come from the text that was checked.
  if (checked !== document.version) return checkDocument(sources, document);
  const [{ text, ...extracted }, { origin, reading }] = [document.extract(), document];
  const source = { text, ...reading, file: reading.file ?? { ...extracted, ...digest } };
  const located = await sources.worker.call('locate', { origin, source, found: report });
  return { reports: [located], skipped: 0, keysLeftOut, failures: [] };
}

async function digestOf(document: WholeDocument): Promise<Digest> {
  if (document.reading.file) return {};
  const hash = (contents: string | Uint8Array): string => createHash('sha256').update(contents).digest('hex');
  const isSaved = !document.source.isDirty && !document.source.isUntitled;
  const bytes = isSaved ? await vscode.workspace.fs.readFile(document.uri).then(undefined, () => undefined) : undefined;
  return bytes ? { sha256: hash(bytes) } : { textSha256: hash(document.getText()) };
}

/** A key's name may tell who it was given to, so none is ticked at first. */
async function withAgreedNames(results: ScanResults): Promise<ScanResults> {
  const keys = results.reports.at(0)?.keys ?? [];
  if (keys.length === 0) return results;
  const agreed = await vscode.window.showQuickPick(
    keys.map(({ name, fingerprint }) => ({ label: withoutIcons(name), description: fingerprint })),
    {
      title: 'Keys to Name in the Report',
      placeHolder: 'Tick the names that may appear. The others go by fingerprint.',
      canPickMany: true,
      ignoreFocusOut: true,
    },
  );
  if (!agreed) throw cancelledError();
  return withKeyNames(results, new Set(agreed.map(({ description }) => description)));
}

/** A report gets passed on, and need not tell where the workspace is kept. */
function withRelativePaths(results: ScanResults): ScanResults {
  const relative = (path: string): string => {
    const inside = vscode.workspace.asRelativePath(path);
    return isAbsolute(inside) ? basename(inside) : inside;
  };
  const shortened = ({ path, members, message }: FileProblem): FileProblem => ({
    path: relative(path),
    members,
    message: message.split(path).join(relative(path)),
  });
  return {
    ...results,
    reports: results.reports.map((report) => ({
      ...report,
      path: relative(report.path),
      patch: report.patch && relative(report.patch),
    })),
    skippedReports: results.skippedReports?.map(relative),
    unsaved: results.unsaved?.map(relative),
    failures: results.failures.map(shortened),
    unreadable: results.unreadable?.map(shortened),
  };
}

async function save(contents: string, extension: string, publicPem?: string): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.at(0)?.uri ?? vscode.Uri.file(homedir());
  const defaultUri = vscode.Uri.joinPath(folder, `filigree-report.${extension}`);
  const uri = await vscode.window.showSaveDialog({ title: 'Export Report', saveLabel: 'Export', defaultUri });
  if (!uri) return;
  await vscode.workspace.fs.writeFile(uri, Buffer.from(contents));
  const beside = uri.with({ path: `${uri.path}.public.pem` });
  if (publicPem) await vscode.workspace.fs.writeFile(beside, Buffer.from(publicPem));
  const signed = publicPem ? ` The public key that verifies it is in ${basename(beside.path)}.` : '';
  notify('info', `Saved the report as ${vscode.workspace.asRelativePath(uri)}.${signed}`, {
    Open: () => open(uri, contents, extension),
  });
}

function open(uri: vscode.Uri, contents: string, extension: string): unknown {
  if (extension !== 'html') return runCommand('vscode.open', uri)();
  const options = { enableScripts: false, enableFindWidget: true, localResourceRoots: [] };
  const panel = vscode.window.createWebviewPanel(
    'filigree.exported',
    basename(uri.path),
    vscode.ViewColumn.Active,
    options,
  );
  return (panel.webview.html = contents);
}
