import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';
import { fingerprintOf } from '../../core/keys/key';
import { describeMarking } from '../../engines/remote/server-marks';
import type { ModelState } from '../../worker/protocol';
import type { Analyses } from '../checking/analyses';
import { reveal } from '../checking/navigation';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, nameOf, rangeOf } from '../current-editor';
import type { KeyStore } from '../keys/key-store';
import type { Models } from '../models/models';
import { roleOf } from '../models/roles';
import type { Observable } from '../observable';
import type { Carriers } from '../payload/carriers';
import { SAMPLE_KEY } from '../sample';
import type { ResultOpener } from '../scanning/result-opener';
import type { ScanState } from '../scanning/scan-commands';
import { onSettingsChange, settings } from '../settings';
import { messagesView } from './messages-view';
import { modelView, serverView } from './model-view';
import { type FromPage, type Intent, SIDEBAR_COMMANDS, type ToPage } from './protocol';
import { documentView, scanView, type ShownDocument } from './views';

interface Sources {
  readonly analyses: Analyses;
  readonly carriers: Carriers;
  readonly current: CurrentEditor;
  readonly keys: KeyStore;
  readonly models: Models;
  readonly busy: Observable<string | undefined>;
  readonly shading: Observable<boolean>;
  readonly modelState: Observable<ModelState>;
  readonly scan: Observable<ScanState | undefined>;
  readonly opener: ResultOpener;
}

/** The editor's highlights come first, and several changes make one redraw. */
const REDRAW_DELAY_MS = 100;
/** While the user types, the figures need not keep up with every key. */
const REDRAW_INTERVAL_MS = 700;

export function registerSidebar(
  extensionUri: vscode.Uri,
  command: RegisterCommand,
  sources: Sources,
): vscode.Disposable {
  const { analyses, current, keys, busy, shading, modelState, scan } = sources;
  let shown: vscode.WebviewView | undefined;
  let redraw: NodeJS.Timeout | undefined;
  let drawnAt = 0;

  const draw = async (): Promise<void> => {
    redraw = undefined;
    drawnAt = Date.now();
    if (shown?.visible) await shown.webview.postMessage(await currentView(sources));
  };
  const drawSoon = (): void => {
    if (shown?.visible)
      redraw ??= setTimeout(() => void draw(), Math.max(REDRAW_DELAY_MS, drawnAt + REDRAW_INTERVAL_MS - Date.now()));
  };
  const drawAtOnce = (): void => {
    clearTimeout(redraw);
    redraw = undefined;
    drawnAt = 0;
    drawSoon();
  };
  const provider: vscode.WebviewViewProvider = {
    resolveWebviewView(view: vscode.WebviewView): void {
      shown = view;
      const dist = vscode.Uri.joinPath(extensionUri, 'dist');
      view.webview.options = { enableScripts: true, localResourceRoots: [dist] };
      view.webview.html = pageFor(view.webview, dist);
      view.webview.onDidReceiveMessage((message: FromPage) =>
        message.type === 'ready' ? draw() : vscode.commands.executeCommand('filigree.actFromSidebar', message.intent),
      );
      view.onDidChangeVisibility(drawAtOnce);
      view.onDidDispose(() => (shown = undefined));
    },
  };
  return vscode.Disposable.from(
    vscode.window.registerWebviewViewProvider('filigree.report', provider),
    command('actFromSidebar', (intent: Intent) => act(intent, sources)),
    analyses.onDidChange(drawSoon),
    sources.carriers.onDidChange(drawSoon),
    onSettingsChange('model', drawAtOnce),
    onSettingsChange('server', drawAtOnce),
    ...[current, keys, busy, shading, modelState, scan].map((source) => source.onDidChange(drawAtOnce)),
  );
}

async function currentView({
  analyses,
  carriers,
  current,
  keys,
  models,
  busy,
  shading,
  modelState,
  scan,
}: Sources): Promise<ToPage> {
  // Keys that cannot be read show as a failed check.
  const active = (await keys.ring().catch(() => undefined))?.active;
  const roles = { active: active && fingerprintOf(active), sample: fingerprintOf(SAMPLE_KEY) };
  const document = current.editor?.document;
  const shown: ShownDocument | undefined = document && {
    uri: document.uri.toString(),
    name: nameOf(document),
    state: analyses.stateOf(document),
    lineAt: (offset) => document.positionAt(offset).line + 1,
    textBetween: (start, end) => document.getText(rangeOf(document, { start, end })),
  };
  const [url, role] = [settings.serverUrl(), document ? roleOf(document) : 'prose'];
  const activity = { busy: busy.value !== undefined, hasDocument: document !== undefined };
  const hidden = document && carriers.of(document);
  const view = {
    ...documentView(shown, roles, shading.value),
    messages: shown && hidden && messagesView(hidden, shown),
    scan: scan.value && scanView(scan.value, (path) => vscode.workspace.asRelativePath(path)),
    model: url
      ? serverView(url, settings.serverModel(role), describeMarking(active), activity)
      : modelView(models.name(models.source(role)), modelState.value, activity),
  };
  return { type: 'view', view };
}

async function act(intent: Intent, { analyses, carriers, current, scan, opener }: Sources): Promise<void> {
  if (intent.kind === 'command') {
    if (SIDEBAR_COMMANDS.includes(intent.name)) await vscode.commands.executeCommand(`filigree.${intent.name}`);
  } else if (intent.kind === 'scanned') {
    const report = scan.value?.results.reports.find(({ path }) => path === intent.path);
    if (report) await opener.open(report, report.passages.at(intent.index));
  } else {
    const { editor } = current;
    if (editor?.document.uri.toString() !== intent.uri) return;
    const { document } = editor;
    const place =
      intent.kind === 'passage'
        ? analyses.passagesOf(document).at(intent.index)
        : carriers.of(document)?.messages.at(intent.index)?.ranges[0];
    if (!place) return;
    reveal(editor, rangeOf(document, place));
    await vscode.commands.executeCommand('workbench.action.focusActiveEditorGroup');
  }
}

function pageFor(webview: vscode.Webview, dist: vscode.Uri): string {
  const nonce = randomBytes(16).toString('hex');
  const asset = (name: string): string => webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
  // The toolkit's components style themselves inline.
  const policy = `default-src 'none'; style-src ${webview.cspSource} 'unsafe-inline'; script-src 'nonce-${nonce}'`;
  return `<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>Filigree report</title>
        <link rel="stylesheet" href="${asset('webview.css')}">
      </head>
      <body><main></main><script nonce="${nonce}" src="${asset('webview.js')}"></script></body>
    </html>`;
}
