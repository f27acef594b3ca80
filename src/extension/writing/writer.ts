import * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import type { ChatMessage } from '../../core/generation/engine';
import type { Prompt } from '../../core/generation/prompt';
import { resolveSettings } from '../../core/generation/settings';
import type { SamplerMemory } from '../../core/schemes/scheme';
import type { LocatedKey } from '../../engines/tokenizers/tokenizer-folder';
import type { WorkerClient } from '../../worker/client';
import type { Author } from '../../worker/protocol';
import type { Span } from '../edits';
import { keyForWriting } from '../keys/key-commands';
import type { KeyServices } from '../keys/key-import';
import { isSameKey } from '../keys/key-store';
import { notify, runCommand } from '../messages';
import { roleOf } from '../models/roles';
import { settings } from '../settings';
import { Insertion, readOnlyError } from './insertion';

interface Job {
  readonly document: vscode.TextDocument;
  /** Asked for only once the model is at hand, since a download gives the user time to edit. */
  readonly place: () => Span;
  /** Without messages, the document is continued. */
  readonly messages?: readonly ChatMessage[];
}

interface Attempt {
  readonly insertion: Insertion;
  readonly messages: Job['messages'];
  readonly key: LocatedKey;
  memory?: SamplerMemory;
}

/** An instruct model often ends a finished paragraph at once, and a mark needs about this much text. */
const MIN_CONTINUATION_TOKENS = 80;

/** Runs one generation at a time into a document, and remembers the last so that it can be redone. */
export class Writer implements vscode.Disposable {
  private last: Attempt | undefined;

  constructor(
    private readonly worker: WorkerClient,
    private readonly services: KeyServices,
  ) {}

  async write(job: Job, stop: AbortSignal, earlier?: Attempt): Promise<void> {
    const { document, messages } = job;
    if (vscode.workspace.fs.isWritableFileSystem(document.uri.scheme) === false) throw readOnlyError(document);
    resolveSettings(settings.sampling());
    const call = await this.services.models.author(messages ? 'prose' : roleOf(document), stop);
    const key = await keyForWriting(this.services);
    stop.throwIfAborted();

    const interruption = new AbortController();
    const insertion = new Insertion(document, job.place(), (why) => {
      interruption.abort();
      if (why === 'edited') notify('info', 'Writing stopped because you edited the new text.');
    });
    const attempt: Attempt = {
      insertion,
      messages,
      key,
      memory: isSameKey(earlier?.key, key) ? earlier?.memory : undefined,
    };
    try {
      await this.stream(attempt, call, AbortSignal.any([stop, interruption.signal]));
    } finally {
      // An attempt that wrote nothing leaves the one before it in place.
      const [kept, dropped] = insertion.written === '' ? [this.last, attempt] : [attempt, this.last];
      this.last = kept;
      dropped?.insertion.dispose();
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
    await this.write({ document: insertion.document, place, messages }, stop, last);
  }

  dispose(): void {
    this.last?.insertion.dispose();
  }

  private async stream(attempt: Attempt, call: Author, signal: AbortSignal): Promise<void> {
    const { insertion, messages, key, memory } = attempt;
    const text = insertion.document.getText();
    const before = text.slice(0, insertion.span.start);
    const after = text.slice(insertion.span.end);
    const prompt: Prompt = messages ? { kind: 'chat', messages } : { kind: 'document', before, after };
    const sampling = { minTokens: messages ? undefined : MIN_CONTINUATION_TOKENS, ...settings.sampling() };

    // An answer is a paragraph of its own, and the last word must not run into the text after it.
    let lead = messages && /\S[ \t]*$/.test(before.slice(-80)) ? '\n\n' : '';
    const onProgress = (piece: string): void => {
      if (signal.aborted) return;
      insertion.write(lead + piece);
      lead = '';
    };
    try {
      const request = { key, prompt, settings: sampling, memory };
      const input = { ...call, request, options: settings.detectOptions() };
      const generation = await this.worker.call('generate', input, { signal, onProgress });
      attempt.memory = generation.memory;
      if (/\S$/.test(generation.text) && /^\S/.test(after)) insertion.write(messages ? '\n\n' : ' ');
      await insertion.finish();
      if (generation.warning && !signal.aborted)
        notify('warning', generation.warning, {
          'Open Settings': runCommand('workbench.action.openSettings', 'filigree.sampling'),
        });
    } catch (error) {
      await insertion.finish();
      throw error;
    }
  }
}
