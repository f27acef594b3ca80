import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { version } from '../../../package.json';
import { FiligreeError } from '../../core/errors';
import { toHtmlReport } from '../../core/export/html-report';
import { toJsonReport } from '../../core/export/json-report';
import { locateReport } from '../../core/export/located-report';
import type { ScanResults } from '../../core/export/scan-summary';
import type { Analyses } from '../checking/analyses';
import { requireChecked } from '../checking/check-commands';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, nameOf } from '../current-editor';
import { type MenuItem, showMenu } from '../menu';
import { notify } from '../messages';
import type { Observable } from '../observable';
import type { ScanState } from './scan-commands';

interface Sources {
  readonly analyses: Analyses;
  readonly current: CurrentEditor;
  readonly scan: Observable<ScanState | undefined>;
}

const FORMATS = [
  {
    name: 'HTML',
    note: 'one page that quotes the passages',
    render: (results: ScanResults): string => toHtmlReport(results, version),
  },
  { name: 'JSON', note: 'positions and p-values, with no text', render: toJsonReport },
];

export function registerExport(command: RegisterCommand, { analyses, current, scan }: Sources): vscode.Disposable {
  return command('exportReport', async () => {
    const document = current.editor?.document;
    const finished = scan.value?.progress === undefined ? scan.value?.results : undefined;
    const items = [
      ...(document ? itemsFor('This Document', () => checkDocument(analyses, document)) : []),
      ...(finished ? itemsFor('The Scan', () => Promise.resolve(withRelativePaths(finished))) : []),
    ];
    if (items.length === 0)
      throw new FiligreeError('bad-input', 'There is nothing to export. Open a document or run a scan.');
    await showMenu('Export Report', 'Reports name keys by fingerprint and never hold a secret', items);
  });
}

function itemsFor(subject: string, results: () => Promise<ScanResults>): MenuItem[] {
  return FORMATS.map(({ name, note, render }) => ({
    label: `${subject} as ${name}`,
    description: note,
    run: async () => save(render(await results()), name.toLowerCase()),
  }));
}

async function checkDocument(analyses: Analyses, document: vscode.TextDocument): Promise<ScanResults> {
  // What the sidebar shows may be a Deep Check.
  const shown = analyses.stateOf(document);
  const isCurrent = shown.phase === 'done' && shown.scope === 'document' && shown.version === document.version;
  const { report, version: checked } = isCurrent ? shown : requireChecked(await analyses.check(document));
  // The quotes must come from the text that was checked.
  if (checked !== document.version) return checkDocument(analyses, document);
  return {
    reports: [locateReport(nameOf(document), { text: document.getText(), format: 'text' }, report)],
    skipped: 0,
    failures: [],
  };
}

/** A report gets passed on, and need not tell where the workspace is kept. */
function withRelativePaths(results: ScanResults): ScanResults {
  const relative = (path: string): string => vscode.workspace.asRelativePath(path);
  return {
    ...results,
    reports: results.reports.map((report) => ({ ...report, path: relative(report.path) })),
    failures: results.failures.map(({ path, message }) => ({
      path: relative(path),
      message: message.split(path).join(relative(path)),
    })),
  };
}

async function save(contents: string, extension: string): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.[0].uri ?? vscode.Uri.file(homedir());
  const defaultUri = vscode.Uri.joinPath(folder, `filigree-report.${extension}`);
  const uri = await vscode.window.showSaveDialog({ title: 'Export Report', saveLabel: 'Export', defaultUri });
  if (!uri) return;
  await vscode.workspace.fs.writeFile(uri, Buffer.from(contents));
  notify('info', `Saved the report as ${vscode.workspace.asRelativePath(uri)}.`);
}
