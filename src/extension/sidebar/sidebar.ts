import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';
import type { TraceReport } from '../../core/export/trace-result';
import { fingerprintOf, type Key } from '../../core/keys/key';
import type { ModelState } from '../../worker/protocol';
import type { Analyses } from '../checking/analyses';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import { keyColours } from '../keys/key-colours';
import type { KeyServices } from '../keys/key-import';
import type { Carriers } from '../messages/carriers';
import { roleOf } from '../models/roles';
import type { Observable } from '../observable';
import type { Recordings } from '../record/recordings';
import { SAMPLE_KEY } from '../sample';
import type { ResultOpener } from '../scanning/result-opener';
import { onSettingsChange, settings } from '../settings';
import { focusOn, type WholeDocument } from '../whole-document';
import { keysView } from './keys-view';
import { chatView, modelView, serverView, type WriterView } from './model-view';
import { action, type FromPage, type Intent, SIDEBAR_COMMANDS, type ToPage } from './protocol';
import { reportView, type ShownDocument } from './report-view';
import { tasksView } from './tasks-view';
import { traceView } from './trace-view';

interface Sources extends KeyServices {
  readonly recordings: Recordings;
  readonly analyses: Analyses;
  readonly carriers: Carriers;
  readonly current: CurrentEditor;
  readonly opener: ResultOpener;
  readonly trace: Observable<TraceReport | undefined>;
  readonly busy: Observable<string | undefined>;
  readonly shading: Observable<boolean>;
  readonly modelState: Observable<ModelState>;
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
  const { analyses, current, keys, usable, busy, shading, modelState } = sources;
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
    onSettingsChange('chat', drawAtOnce),
    onSettingsChange('server', drawAtOnce),
    ...[current, keys, usable, busy, shading, modelState, sources.trace].map((source) =>
      source.onDidChange(drawAtOnce),
    ),
  );
}

async function currentView(sources: Sources): Promise<ToPage> {
  const { current, keys, usable, shading } = sources;
  // Keys that cannot be read show as a failed check.
  const ring = await keys.ring().catch(() => undefined);
  const problems = ring ? await usable.problems() : [];
  const { model, diagnostics } = await writerView(sources, ring?.active);
  const document = current.whole && shownDocument(current.whole, sources);
  const report = reportView(document, {
    shading: shading.value,
    hasMissingKeys: Boolean(ring?.missing.length),
    sampleFingerprint: fingerprintOf(SAMPLE_KEY),
  });
  const passages = document?.state.phase === 'done' ? document.state.report.passages : [];
  const groups = [...(report.details?.groups ?? []), ...(diagnostics ? [diagnostics] : [])];
  const ofKeys = ring && keysView(ring, problems, keyColours(ring.keys.map(fingerprintOf), passages));
  const { problem } = sources.recordings;
  const ofRecord = problem
    ? [{ text: `The record is not searched. ${problem}`, action: action('Record…', 'manageRecord') }]
    : [];
  const view = {
    ...report,
    ...ofKeys,
    trace: sources.trace.value && traceView(sources.trace.value),
    notices: problem ? [...(ofKeys?.notices ?? []), ...ofRecord] : ofKeys?.notices,
    tasks: tasksView(current.editor !== undefined),
    details: groups.length > 0 ? { groups } : undefined,
    model,
  };
  return { type: 'view', view };
}

function shownDocument(whole: WholeDocument, { analyses, carriers, current, recordings }: Sources): ShownDocument {
  return {
    uri: whole.uri.toString(),
    // A preview is matched to its source by name, so the reader is told which file that is.
    name: current.isPreview ? vscode.workspace.asRelativePath(whole.uri) : whole.name,
    state: analyses.stateOf(whole),
    hidden: carriers.of(whole),
    hasMeaning: recordings.of(whole.uri)?.embedder !== undefined,
    colourOf: analyses.coloursIn(whole),
    placeOf: (span) => whole.placeOf(span),
    textIn: (span) => {
      const place = whole.locate(span);
      return place?.document.getText(place.range) ?? '';
    },
  };
}

async function writerView({ current, models, busy, modelState }: Sources, key: Key | undefined): Promise<WriterView> {
  const { editor } = current;
  const [url, role] = [settings.serverUrl(), editor ? roleOf(editor.document) : 'prose'];
  const isOnDisk = url !== '' || (await models.isOnDisk(role).catch(() => false));
  const activity = { doing: busy.value, hasEditor: editor !== undefined };
  if (role === 'prose' && settings.chat().writes) return chatView(settings.chat().model, activity);
  return url
    ? serverView(url, settings.serverModel(role), key, activity)
    : modelView(models.name(models.source(role)), isOnDisk, modelState.value, activity);
}

async function act(intent: Intent, { analyses, carriers, current, opener }: Sources): Promise<void> {
  const { whole, editor } = current;
  if (intent.kind === 'key') {
    await vscode.commands.executeCommand('filigree.manageKey', intent.fingerprint);
  } else if (intent.kind === 'command') {
    if (SIDEBAR_COMMANDS.includes(intent.name)) await vscode.commands.executeCommand(`filigree.${intent.name}`);
    if (intent.name === 'stop' && editor) await focusOn(editor.document);
  } else if (whole?.uri.toString() === intent.uri) {
    const passage = intent.kind === 'passage' ? analyses.passagesOf(whole).at(intent.index) : undefined;
    const message = intent.kind === 'message' ? carriers.of(whole)?.messages.at(intent.index) : undefined;
    const state = analyses.stateOf(whole);
    const match = intent.kind === 'match' && state.phase === 'done' && state.report.matches?.at(intent.index);
    if (match) await whole.show(match);
    if (passage) await opener.show(whole, passage);
    if (message) await whole.show(message.ranges[0]);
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
      <body><main></main><footer></footer><script nonce="${nonce}" src="${asset('webview.js')}"></script></body>
    </html>`;
}
