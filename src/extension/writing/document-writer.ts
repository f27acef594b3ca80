import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import type { ChatTurn } from '../../core/generation/engine';
import type { Prompt } from '../../core/generation/prompt';
import { resolveSettings } from '../../core/generation/settings';
import type { SamplerMemory } from '../../core/schemes/scheme';
import type { LocatedKey } from '../../tokenizers/tokenizer-folder';
import type { Written } from '../../worker/protocol';
import { isSameKey } from '../keys/key-store';
import { keyForWriting } from '../keys/writing-key';
import { roleOf } from '../models/roles';
import { notify, runCommand } from '../notifications';
import { Observable } from '../observable';
import { settings } from '../settings';
import { focusOn, rangeOf } from '../whole-document';
import { Insertion, type Interruption, readOnlyError } from './insertion';
import { layoutFor } from './layout';
import type { MarkServices } from './mark-text';
import { openWriter, type OpenWriter } from './open-writer';
import { UndoSteps } from './undo-step';

interface Job {
  readonly document: vscode.TextDocument;
  /** Asked for only once the model is at hand, since a download gives the user time to edit. */
  readonly place: () => Span;
  /** Without messages, the document is continued. */
  readonly messages?: readonly ChatTurn[];
}

interface Attempt {
  readonly insertion: Insertion;
  readonly messages: Job['messages'];
  readonly key: LocatedKey;
  memory?: SamplerMemory;
}

/** New text that the user has not yet kept or undone. */
export interface Draft {
  readonly insertion: Insertion;
  readonly isFinished?: true;
}

/** An instruct model often ends a finished paragraph at once, and a mark needs about this much text. */
const MIN_CONTINUATION_TOKENS = 80;
const EARLIER_CHARACTERS = 4000;
const LOOPED = 'The model began to repeat itself, and was stopped.';

/** Runs one generation at a time into a document, and remembers the last so that it can be redone. */
export class DocumentWriter implements vscode.Disposable {
  readonly draft = new Observable<Draft | undefined>(undefined);
  private last: Attempt | undefined;
  private readonly steps = new UndoSteps();

  constructor(private readonly services: MarkServices) {}

  async write(job: Job, stop: AbortSignal, earlier?: Attempt): Promise<void> {
    const { document, messages } = job;
    if (vscode.workspace.fs.isWritableFileSystem(document.uri.scheme) === false) throw readOnlyError(document);
    resolveSettings(settings.sampling());
    const writer = await openWriter(this.services, messages ? 'prose' : roleOf(document), document, stop);
    const key = await keyForWriting(this.services);
    stop.throwIfAborted();

    const shown = [document.getText(), ...(messages ?? []).map(({ content }) => content)].join('\n');
    const interruption = new AbortController();
    const onInterrupt = (why: Interruption): void => {
      interruption.abort();
      if (why === 'edited') notify('info', 'Writing stopped because you edited the new text.');
    };
    const insertion = new Insertion(document, job.place(), onInterrupt, this.steps);
    const attempt: Attempt = {
      insertion,
      messages,
      key,
      memory: isSameKey(earlier?.key, key) ? earlier?.memory : undefined,
    };
    this.draft.set({ insertion });
    try {
      await this.stream(attempt, writer, AbortSignal.any([stop, interruption.signal]));
    } finally {
      this.services.recordings.addOwn(document.uri, { texts: [insertion.written], shown });
      // An attempt that wrote nothing leaves the one before it in place.
      const [kept, dropped] = insertion.written === '' ? [this.last, attempt] : [attempt, this.last];
      this.last = kept;
      dropped?.insertion.dispose();
      const isOffered = kept === attempt && !interruption.signal.aborted;
      this.draft.set(isOffered ? { insertion, isFinished: true } : undefined);
    }
  }

  async rewriteLast(stop: AbortSignal): Promise<void> {
    const { last } = this;
    if (!last) throw new FiligreeError('bad-input', 'There is nothing to regenerate. Run Continue Writing first.');
    const { insertion, messages } = last;
    const place = (): Span => {
      if (insertion.isReplaceable) return insertion.span;
      throw new FiligreeError(
        'bad-input',
        'The last text was edited or closed, so Regenerate will not replace it. Use Continue Writing to write more.',
      );
    };
    place();
    await focusOn(insertion.document);
    await this.write({ document: insertion.document, place, messages }, stop, last);
  }

  /** Takes out the last text, whatever else has been edited since. */
  async undoLast(): Promise<void> {
    const insertion = this.last?.insertion;
    if (!insertion?.isReplaceable)
      throw new FiligreeError(
        'bad-input',
        "There is no unedited text of the model's to undo. Use the editor's own Undo.",
      );
    const edit = new vscode.WorkspaceEdit();
    edit.delete(insertion.document.uri, rangeOf(insertion.document, insertion.span));
    if (!(await vscode.workspace.applyEdit(edit))) throw readOnlyError(insertion.document);
    await focusOn(insertion.document);
  }

  dispose(): void {
    this.last?.insertion.dispose();
    this.steps.dispose();
  }

  private async stream(attempt: Attempt, writer: OpenWriter, signal: AbortSignal): Promise<void> {
    const { insertion, messages } = attempt;
    const { document } = insertion;
    const whole = document.getText();
    const around = { before: whole.slice(0, insertion.span.start), after: whole.slice(insertion.span.end) };
    const layout = layoutFor({ ...around, language: document.languageId }, roleOf(document), messages !== undefined);
    let [streamed, shown] = ['', ''];
    const onProgress = (piece: string): void => {
      if (signal.aborted) return;
      const text = layout.partly((streamed += piece));
      insertion.write(text.slice(shown.length));
      shown = text;
    };
    try {
      const written = await this.generate(attempt, writer, around, { signal, onProgress });
      // Text that the user has stopped stays as they saw it.
      const { text, warning: flaw } = signal.aborted ? { text: shown } : await layout.finished(written);
      await insertion.settle(text + layout.gapAfter(text));
      await insertion.finish();
      const warning = [written.looped && LOOPED, flaw, (text || !flaw) && written.warning].filter(Boolean).join(' ');
      if (warning && !signal.aborted)
        notify('warning', warning, { 'Open Settings': runCommand('workbench.action.openSettings', writer.section) });
    } catch (error) {
      await insertion.finish();
      throw error;
    }
  }

  private async generate(
    attempt: Attempt,
    writer: OpenWriter,
    { before, after }: { before: string; after: string },
    hooks: { signal: AbortSignal; onProgress: (piece: string) => void },
  ): Promise<Written> {
    const { insertion, messages, key, memory } = attempt;
    const [kind, language] = [roleOf(insertion.document), insertion.document.languageId];
    const prompt: Prompt = messages
      ? { kind: 'chat', messages: kind === 'code' ? askingForCode(messages, language) : messages }
      : { kind: 'document', before, after };
    const sampling = {
      minTokens: messages ? undefined : MIN_CONTINUATION_TOKENS,
      ...settings.sampling(),
      strength: settings.strength(insertion.document),
    };
    // Code repeats what stands above it for good reasons.
    const earlier = kind === 'prose' && !messages ? before.slice(-EARLIER_CHARACTERS) : undefined;
    const request = { key, prompt, settings: sampling, memory, ending: { kind, language, earlier } };
    const generation = await writer.write(request, hooks);
    attempt.memory = generation.memory;
    return generation;
  }
}

/** The model does not see the file, so it must be told the language. */
function askingForCode(messages: readonly ChatTurn[], language: string): ChatTurn[] {
  const request = `\n\nAnswer with one block of ${language} code.`;
  return messages.map((turn) => (turn === messages.at(-1) ? { ...turn, content: turn.content + request } : turn));
}
