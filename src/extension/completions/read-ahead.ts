import * as vscode from 'vscode';
import { hasCode } from '../../core/errors';
import { READ_AHEAD_PAUSE_MS } from '../../core/generation/prompt';
import type { WorkerClient } from '../../worker/client';
import type { CurrentEditor } from '../current-editor';
import type { ModelWork } from '../model-work';
import type { Models } from '../models/models';
import { roleOf } from '../models/roles';
import { onSettingsChange, settings } from '../settings';

interface Services {
  readonly worker: WorkerClient;
  readonly models: Models;
  readonly work: ModelWork;
}

/** While the user pauses, the local model reads the text before the cursor, so that the next suggestion starts at once. */
export class ReadAhead implements vscode.Disposable {
  private readonly listeners: vscode.Disposable;
  /** Present only while suggestions are on for the current document. */
  private moves: vscode.Disposable | undefined;
  private timer: NodeJS.Timeout | undefined;
  private reading: AbortController | undefined;
  private requests = 0;

  constructor(
    private readonly services: Services,
    private readonly current: CurrentEditor,
  ) {
    const follow = (): void => this.follow();
    this.listeners = vscode.Disposable.from(
      current.onDidChange(follow),
      ...['completions', 'model', 'server'].map((section) => onSettingsChange(section, follow)),
      services.work.label.onDidChange(() => this.restart()),
    );
    follow();
  }

  /** A request for a suggestion goes first. It starts from what has been read, and reading goes on where it gives up. */
  async yieldTo<T>(request: () => Promise<T>): Promise<T> {
    this.requests++;
    this.stop();
    try {
      return await request();
    } finally {
      this.requests--;
      this.restart();
    }
  }

  dispose(): void {
    this.listeners.dispose();
    this.unfollow();
  }

  private follow(): void {
    this.unfollow();
    const document = this.current.editor?.document;
    // A server would be sent the text, and perhaps charge for it.
    if (!document || !settings.completions(document).enabled || settings.serverUrl()) return;
    this.moves = vscode.window.onDidChangeTextEditorSelection(
      ({ textEditor }) => textEditor.document === document && this.restart(),
    );
    this.restart();
  }

  private unfollow(): void {
    this.moves?.dispose();
    this.moves = undefined;
    this.stop();
  }

  private stop(): void {
    clearTimeout(this.timer);
    this.reading?.abort();
  }

  private restart(): void {
    this.stop();
    if (!this.moves || this.requests > 0 || this.services.work.label.value) return;
    this.timer = setTimeout(() => {
      const { signal } = (this.reading = new AbortController());
      // A suggestion will tell of the failure. Until then a broken model is not loaded again at every move.
      this.read(signal).catch((error: unknown) => signal.aborted || hasCode(error, 'cancelled') || this.unfollow());
    }, READ_AHEAD_PAUSE_MS);
  }

  private async read(signal: AbortSignal): Promise<void> {
    const { editor } = this.current;
    if (!editor) return;
    const { document, selection } = editor;
    const [text, offset] = [document.getText(), document.offsetAt(selection.active)];
    const [before, after] = [text.slice(0, offset), text.slice(offset)];
    const writer = /\S/.test(before) ? await this.services.models.writerAtHand(roleOf(document)) : undefined;
    if (writer?.kind !== 'local') return;
    const prompt = { kind: 'document', before, after, infill: 'if-able' } as const;
    const { maxTokens } = settings.completions(document);
    await this.services.worker.call('readAhead', { ...writer, prompt, maxTokens }, { signal });
  }
}
