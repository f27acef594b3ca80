import * as vscode from 'vscode';
import type { Passage } from '../../core/detection/report';
import { toFailure } from '../../core/errors';
import type { Match } from '../../core/export/matches';
import { fingerprintOf } from '../../core/keys/key';
import type { RecordSearch } from '../../record/find-matches';
import type { LocatedKey } from '../../tokenizers/tokenizer-folder';
import type { WorkerClient } from '../../worker/client';
import type { ShownReport, TextEdit } from '../../worker/protocol';
import type { CurrentEditor } from '../current-editor';
import { editsOf } from '../edits';
import { keyColours } from '../keys/key-colours';
import type { KeyServices } from '../keys/key-import';
import type { Recordings } from '../record/recordings';
import { type Sample, SAMPLE_KEY } from '../sample';
import { onSettingsChange, settings } from '../settings';
import { type WholeDocument, wholeOf } from '../whole-document';
import { DocumentChecker } from './document-checker';
import { checkedState, type DocumentState, followEdits, passagesWithin, spansWithin } from './document-state';

/** A check that is quicker than typing starts at once. A slower one waits for a pause. */
const QUICK_CHECK_MS = 80;
const PAUSE_MS = 15;
/** Streaming text never pauses, and should still light up as it grows. */
const LONGEST_WAIT_MS = 400;
/** The record is searched for the whole text. From this length on that would hold up the highlights, so it waits for a pause. */
const RECORD = { longText: 2 ** 17, pauseMs: 400 };

interface Tracked {
  readonly checker: DocumentChecker;
  state: DocumentState | undefined;
  /** Counts the reasons to check again. A result is current only if this has not moved since it was asked for. */
  revision: number;
  checkedRevision: number;
  /** Of a text document. */
  lineEnd: vscode.EndOfLine | undefined;
  timer?: NodeJS.Timeout;
  waitingSince?: number;
  /** Runs while the search of the record is put off. */
  recordTimer?: NodeJS.Timeout;
  /** A slow check lengthens the pause, so that typing in a huge document does not keep a core busy. */
  lastCheckMs: number;
  running: boolean;
}

/** What is known about each open document. Only visible documents are checked, and only after a change. */
export class Analyses implements vscode.Disposable {
  private readonly tracked = new Map<WholeDocument, Tracked>();
  private readonly changed = new vscode.EventEmitter<WholeDocument>();
  readonly onDidChange: vscode.Event<WholeDocument> = this.changed.event;
  private readonly listeners: vscode.Disposable;
  // Reading a setting is too slow to do on every keystroke.
  private live = settings.live();
  private options = settings.detectOptions();
  /** Counts the changes of keys and settings. No result outlives one. */
  private question = 0;
  /** The fingerprints of the stored keys, as of the last check. */
  private keyOrder: readonly string[] = [];

  constructor(
    private readonly worker: WorkerClient,
    private readonly services: KeyServices & { readonly recordings: Recordings },
    private readonly sample: Sample,
    private readonly current: CurrentEditor,
  ) {
    this.listeners = vscode.Disposable.from(
      current.onDidChange(() => this.checkVisible()),
      vscode.workspace.onDidChangeTextDocument((event) => this.onEdit(event)),
      vscode.workspace.onDidChangeNotebookDocument(
        ({ notebook, contentChanges }) => contentChanges.length > 0 && this.noteChange(wholeOf(notebook), undefined),
      ),
      vscode.workspace.onDidCloseTextDocument((document) => this.onClose(wholeOf(document))),
      vscode.workspace.onDidCloseNotebookDocument((notebook) => this.onClose(wholeOf(notebook))),
      services.usable.onDidChange(() => this.forgetResults()),
      services.keys.onDidChange(() => this.forgetResults()),
      services.recordings.onDidChange(() => this.checkAgain()),
      onSettingsChange('detection', () => this.forgetResults()),
    );
    this.checkVisible();
  }

  stateOf(document: WholeDocument): DocumentState {
    return this.tracked.get(document)?.state ?? { phase: this.live ? 'checking' : 'off' };
  }

  passagesOf(document: WholeDocument): ShownReport['passages'] {
    const state = this.stateOf(document);
    return state.phase === 'done' ? state.report.passages : [];
  }

  /** Those of one text document or cell, with its own offsets. */
  passagesIn(document: vscode.TextDocument): readonly Passage[] {
    const whole = wholeOf(document);
    const passages = this.passagesOf(whole);
    return whole.notebook && passages.length > 0 ? passagesWithin(passages, whole.spanOf(document)) : passages;
  }

  /** As `passagesIn`. */
  matchesIn(document: vscode.TextDocument): readonly Match[] {
    const whole = wholeOf(document);
    const state = this.stateOf(whole);
    const matches = (state.phase === 'done' && state.report.matches) || [];
    return whole.notebook && matches.length > 0 ? spansWithin(matches, whole.spanOf(document)) : matches;
  }

  coloursIn(document: WholeDocument): (fingerprint: string) => number {
    return keyColours(this.keyOrder, this.passagesOf(document));
  }

  async keysFor(document: WholeDocument): Promise<LocatedKey[]> {
    const { keys, usable } = this.services;
    this.keyOrder = (await keys.ring()).keys.map(fingerprintOf);
    const working = await usable.list();
    if (this.sample.is(document)) return [SAMPLE_KEY, ...working];
    return working.length > 0 || (await usable.problems()).length === 0 ? working : usable.require();
  }

  /** Checks the whole document now, whether or not live detection is on. */
  check(document: WholeDocument, isLive: boolean = false): Promise<DocumentState> {
    const tracked = this.track(document);
    return this.checkWith(document, async (keys, record) => {
      const last = isLive && tracked.recordTimer && tracked.state?.phase === 'done' ? tracked.state.report : undefined;
      const analysis = await tracked.checker.check({ keys, options: this.options, record: last ? undefined : record });
      const kept = last && { matches: last.matches, recordedLines: last.recordedLines };
      return checkedState('document', analysis.version, 0, { ...analysis, report: { ...analysis.report, ...kept } });
    });
  }

  /** Shows the result of `run` until the document changes. Late results follow the edits or are dropped. */
  async checkWith(
    document: WholeDocument,
    run: (keys: readonly LocatedKey[], record: RecordSearch | undefined) => Promise<DocumentState>,
  ): Promise<DocumentState> {
    const tracked = this.track(document);
    const [{ revision }, asked] = [tracked, this.question];
    const state = await this.services.usable.use<DocumentState>(
      () => this.keysFor(document),
      async (keys) =>
        keys.length > 0 ? run(keys, await this.services.recordings.searchFor(document.uri)) : { phase: 'no-key' },
    );
    if (tracked.revision === revision && (state.phase !== 'done' || state.version === document.version)) {
      tracked.checkedRevision = revision;
      this.publish(document, state);
    } else if (
      this.live &&
      state.phase === 'done' &&
      state.scope === 'document' &&
      !state.report.deep &&
      asked === this.question
    ) {
      const edits = tracked.checker.editsSince(state.version);
      if (edits && tracked.state) this.publish(document, followEdits(state, edits));
    }
    return state;
  }

  dispose(): void {
    this.listeners.dispose();
    this.tracked.forEach(stopTimers);
  }

  private track(document: WholeDocument): Tracked {
    let tracked = this.tracked.get(document);
    if (!tracked) {
      const checker = new DocumentChecker(this.worker, document);
      tracked = {
        checker,
        state: undefined,
        revision: 1,
        checkedRevision: 0,
        lineEnd: document.notebook ? undefined : document.documents[0].eol,
        lastCheckMs: 0,
        running: false,
      };
      this.tracked.set(document, tracked);
    }
    return tracked;
  }

  private publish(document: WholeDocument, state: DocumentState | undefined): void {
    const tracked = this.tracked.get(document);
    if (tracked) tracked.state = state;
    this.changed.fire(document);
  }

  private checkVisible(): void {
    for (const document of this.current.visible()) void this.checkIfOutdated(document);
  }

  private async checkIfOutdated(document: WholeDocument): Promise<void> {
    if (!this.live || !this.current.visible().includes(document)) return;
    const tracked = this.track(document);
    if (tracked.running || tracked.checkedRevision === tracked.revision) return;
    const { revision } = tracked;
    const started = performance.now();
    tracked.running = true;
    try {
      await this.check(document, true);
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
    const document = wholeOf(event.document);
    const tracked = this.tracked.get(document);
    if (!tracked) return;
    const { eol } = event.document;
    if (tracked.lineEnd !== undefined && tracked.lineEnd !== eol) {
      tracked.lineEnd = eol;
      return this.noteChange(document, undefined);
    }
    const start = document.notebook ? document.spanOf(event.document).start : 0;
    const edits = editsOf(event).map((edit) => ({ ...edit, offset: start + edit.offset }));
    if (edits.length > 0) this.noteChange(document, edits);
  }

  /** Without `edits`, it is not known what has changed. */
  private noteChange(document: WholeDocument, edits: readonly TextEdit[] | undefined): void {
    const tracked = this.tracked.get(document);
    if (!tracked) return;
    tracked.revision++;
    // News of cells that have moved may come after their edits, so a notebook is always sent whole.
    if (edits && !document.notebook) tracked.checker.noteEdits(edits);
    else tracked.checker.resendAll();

    const { state } = tracked;
    if (state?.phase === 'done' && this.live && edits) {
      tracked.state = followEdits(state, edits);
      if (state.report.matches && state.scope === 'document' && state.span.end >= RECORD.longText)
        this.putOffRecord(document, tracked);
      // VS Code moves decorations by itself, so only a dropped passage needs repainting.
      if (findingCount(tracked.state.report) < findingCount(state.report)) this.changed.fire(document);
    } else if (state?.phase === 'done') {
      this.publish(document, undefined);
    }
    if (this.live) this.checkAfterPause(document, tracked);
  }

  private checkAfterPause(document: WholeDocument, tracked: Tracked): void {
    const slowness = Math.max(1, tracked.lastCheckMs / 200);
    tracked.waitingSince ??= performance.now();
    if (performance.now() - tracked.waitingSince > LONGEST_WAIT_MS * slowness) return;
    clearTimeout(tracked.timer);
    tracked.timer = setTimeout(
      () => {
        tracked.timer = tracked.waitingSince = undefined;
        void this.checkIfOutdated(document);
      },
      tracked.lastCheckMs < QUICK_CHECK_MS ? 0 : Math.min(PAUSE_MS * slowness ** 2, 1000),
    );
  }

  private putOffRecord(document: WholeDocument, tracked: Tracked): void {
    clearTimeout(tracked.recordTimer);
    tracked.recordTimer = setTimeout(() => {
      tracked.recordTimer = undefined;
      tracked.revision++;
      void this.checkIfOutdated(document);
    }, RECORD.pauseMs);
  }

  private onClose(document: WholeDocument): void {
    // A change of language, or the end of one cell, also reports a close. The language tells how a text is read.
    if (!document.source.isClosed) return this.noteChange(document, []);
    const tracked = this.tracked.get(document);
    if (!tracked) return;
    stopTimers(tracked);
    tracked.checker.dispose();
    this.tracked.delete(document);
    this.changed.fire(document);
  }

  /** What is shown stays until the new result comes, since an agent may record many times a minute. */
  private checkAgain(): void {
    for (const tracked of this.tracked.values()) tracked.revision++;
    this.checkVisible();
  }

  private forgetResults(): void {
    this.question++;
    this.live = settings.live();
    this.options = settings.detectOptions();
    for (const document of this.current.visible()) this.track(document);
    for (const [document, tracked] of this.tracked) {
      tracked.revision++;
      this.publish(document, undefined);
    }
    this.checkVisible();
  }
}

function stopTimers({ timer, recordTimer }: Tracked): void {
  [timer, recordTimer].forEach(clearTimeout);
}

function findingCount({ passages, matches = [] }: ShownReport): number {
  return passages.length + matches.length;
}
