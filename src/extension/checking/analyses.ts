import * as vscode from 'vscode';
import type { Passage } from '../../core/detection/report';
import { toFailure } from '../../core/errors';
import type { LocatedKey } from '../../engines/tokenizers/tokenizer-folder';
import type { WorkerClient } from '../../worker/client';
import { editorsOf, isCheckable } from '../current-editor';
import { editsOf } from '../edits';
import type { KeyServices } from '../keys/key-import';
import { type Sample, SAMPLE_KEY } from '../sample';
import { onSettingsChange, settings } from '../settings';
import { DocumentChecker } from './document-checker';
import { checkedState, type DocumentState, followEdits } from './document-state';

const PAUSE_MS = 15;
/** Streaming text never pauses, and should still light up as it grows. */
const LONGEST_WAIT_MS = 400;

interface Tracked {
  readonly checker: DocumentChecker;
  state: DocumentState | undefined;
  /** Counts the reasons to check again. A result is current only if this has not moved since it was asked for. */
  revision: number;
  checkedRevision: number;
  lineEnd: vscode.EndOfLine;
  timer?: NodeJS.Timeout;
  waitingSince?: number;
  /** A slow check lengthens the pause, so that typing in a huge document does not keep a core busy. */
  lastCheckMs: number;
  running: boolean;
}

/** What is known about each open document. Only visible documents are checked, and only after a change. */
export class Analyses implements vscode.Disposable {
  private readonly tracked = new Map<vscode.TextDocument, Tracked>();
  private readonly changed = new vscode.EventEmitter<vscode.TextDocument>();
  readonly onDidChange: vscode.Event<vscode.TextDocument> = this.changed.event;
  private readonly listeners: vscode.Disposable;
  // Reading a setting is too slow to do on every keystroke.
  private live = settings.live();
  private options = settings.detectOptions();

  constructor(
    private readonly worker: WorkerClient,
    private readonly services: KeyServices,
    private readonly sample: Sample,
  ) {
    this.listeners = vscode.Disposable.from(
      vscode.window.onDidChangeVisibleTextEditors(() => this.checkVisible()),
      vscode.workspace.onDidChangeTextDocument((event) => this.onEdit(event)),
      vscode.workspace.onDidCloseTextDocument((document) => this.onClose(document)),
      services.keys.onDidChange(() => this.forgetResults()),
      onSettingsChange('detection', () => this.forgetResults()),
    );
    this.checkVisible();
  }

  stateOf(document: vscode.TextDocument): DocumentState {
    return this.tracked.get(document)?.state ?? { phase: this.live ? 'checking' : 'off' };
  }

  passagesOf(document: vscode.TextDocument): readonly Passage[] {
    const state = this.stateOf(document);
    return state.phase === 'done' ? state.report.passages : [];
  }

  async keysFor(document: vscode.TextDocument): Promise<readonly LocatedKey[]> {
    const keys = await this.services.tokenizers.locateAll((await this.services.keys.ring()).keys);
    return this.sample.is(document) ? [SAMPLE_KEY, ...keys] : keys;
  }

  /** Checks the whole document now, whether or not live detection is on. */
  check(document: vscode.TextDocument): Promise<DocumentState> {
    const { checker } = this.track(document);
    return this.checkWith(document, async (keys) => {
      const analysis = await checker.check(keys, this.options);
      return checkedState('document', analysis.version, 0, analysis);
    });
  }

  /** Shows the result of `run` until the document changes. Late results follow the edits or are dropped. */
  async checkWith(
    document: vscode.TextDocument,
    run: (keys: readonly LocatedKey[]) => Promise<DocumentState>,
  ): Promise<DocumentState> {
    const tracked = this.track(document);
    const { revision } = tracked;
    const keys = await this.keysFor(document);
    const state = keys.length > 0 ? await run(keys) : { phase: 'no-key' as const };
    if (tracked.revision === revision && (state.phase !== 'done' || state.version === document.version)) {
      tracked.checkedRevision = revision;
      this.publish(document, state);
    } else if (this.live && state.phase === 'done' && state.scope === 'document') {
      const edits = tracked.checker.editsSince(state.version);
      if (edits && tracked.state) this.publish(document, followEdits(state, edits));
    }
    return state;
  }

  dispose(): void {
    this.listeners.dispose();
    for (const { timer } of this.tracked.values()) clearTimeout(timer);
  }

  private track(document: vscode.TextDocument): Tracked {
    let tracked = this.tracked.get(document);
    if (!tracked) {
      const checker = new DocumentChecker(this.worker, document);
      tracked = {
        checker,
        state: undefined,
        revision: 1,
        checkedRevision: 0,
        lineEnd: document.eol,
        lastCheckMs: 0,
        running: false,
      };
      this.tracked.set(document, tracked);
    }
    return tracked;
  }

  private publish(document: vscode.TextDocument, state: DocumentState | undefined): void {
    const tracked = this.tracked.get(document);
    if (tracked) tracked.state = state;
    this.changed.fire(document);
  }

  private checkVisible(): void {
    for (const { document } of vscode.window.visibleTextEditors) void this.checkIfOutdated(document);
  }

  private async checkIfOutdated(document: vscode.TextDocument): Promise<void> {
    if (!this.live || !isCheckable(document) || editorsOf(document).length === 0) return;
    const tracked = this.track(document);
    if (tracked.running || tracked.checkedRevision === tracked.revision) return;
    const { revision } = tracked;
    const started = performance.now();
    tracked.running = true;
    try {
      await this.check(document);
    } catch (error) {
      const failure = toFailure(error);
      // After a crash it is tried again, until the crash budget refuses.
      if (failure.code !== 'worker-crashed' && failure.code !== 'cancelled') {
        tracked.checkedRevision = revision;
        this.publish(document, { phase: 'failed', failure });
      }
    }
    tracked.running = false;
    tracked.lastCheckMs = performance.now() - started;
    if (tracked.checkedRevision !== tracked.revision && !tracked.timer) void this.checkIfOutdated(document);
  }

  private onEdit(event: vscode.TextDocumentChangeEvent): void {
    const { document } = event;
    const tracked = this.tracked.get(document);
    const switchedLineEnds = tracked?.lineEnd !== document.eol;
    if (!tracked || (event.contentChanges.length === 0 && !switchedLineEnds)) return;
    const edits = editsOf(event);
    tracked.revision++;
    tracked.lineEnd = document.eol;
    if (switchedLineEnds) tracked.checker.resendAll();
    else tracked.checker.noteEdits(edits);

    const { state } = tracked;
    if (state?.phase === 'done' && this.live && !switchedLineEnds) {
      tracked.state = followEdits(state, edits);
      // VS Code moves decorations by itself, so only a dropped passage needs repainting.
      if (tracked.state.report.passages.length < state.report.passages.length) this.changed.fire(document);
    } else if (state?.phase === 'done') {
      this.publish(document, undefined);
    }
    if (this.live) this.checkAfterPause(document, tracked);
  }

  private checkAfterPause(document: vscode.TextDocument, tracked: Tracked): void {
    const slowness = Math.max(1, tracked.lastCheckMs / 200);
    tracked.waitingSince ??= performance.now();
    if (performance.now() - tracked.waitingSince > LONGEST_WAIT_MS * slowness) return;
    clearTimeout(tracked.timer);
    tracked.timer = setTimeout(
      () => {
        tracked.timer = tracked.waitingSince = undefined;
        void this.checkIfOutdated(document);
      },
      Math.min(PAUSE_MS * slowness ** 2, 1000),
    );
  }

  private onClose(document: vscode.TextDocument): void {
    // A change of language also reports a close, and keeps the document.
    const tracked = document.isClosed ? this.tracked.get(document) : undefined;
    if (!tracked) return;
    clearTimeout(tracked.timer);
    tracked.checker.dispose();
    this.tracked.delete(document);
    this.changed.fire(document);
  }

  private forgetResults(): void {
    this.live = settings.live();
    this.options = settings.detectOptions();
    for (const { document } of vscode.window.visibleTextEditors) this.track(document);
    for (const [document, tracked] of this.tracked) {
      tracked.revision++;
      this.publish(document, undefined);
    }
    this.checkVisible();
  }
}
