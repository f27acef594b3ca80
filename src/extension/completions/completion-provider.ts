import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { hasCode, toFailure } from '../../core/errors';
import { leavesNoChoice, resolveSettings } from '../../core/generation/settings';
import type { SamplerMemory } from '../../core/schemes/scheme';
import type { WorkerClient } from '../../worker/client';
import type { WriterSpec } from '../../worker/protocol';
import { isCheckable } from '../current-editor';
import type { KeyServices } from '../keys/key-import';
import { keyForWriting, needsChoice } from '../keys/writing-key';
import type { ModelWork } from '../model-work';
import { roleOf } from '../models/roles';
import type { Recordings } from '../record/recordings';
import { settings } from '../settings';
import { rangeOf } from '../whole-document';
import { lengthOf } from '../writing/undo-step';
import type { CompletionStatus, Outcome } from './completion-status';
import type { ReadAhead } from './read-ahead';
import { type Place, restOf, restOfLineIn, stopsFor, type Suggestion, suggestionAt, tidy } from './suggestion';

export interface CompletionServices extends KeyServices {
  readonly worker: WorkerClient;
  readonly work: ModelWork;
  readonly recordings: Recordings;
}

/** Where a suggestion goes. While the suggest list is open, it must extend the selected entry. */
interface Target {
  readonly document: vscode.TextDocument;
  readonly range: vscode.Range;
  readonly selected: string;
}

export class CompletionProvider implements vscode.InlineCompletionItemProvider {
  /** Set by the command, for the request that it triggers. */
  askedByHand = false;
  private last: (Suggestion & { readonly memory?: SamplerMemory; readonly keyName: string }) | undefined;

  constructor(
    private readonly services: CompletionServices,
    private readonly status: CompletionStatus,
    private readonly readAhead: ReadAhead,
  ) {}

  async provideInlineCompletionItems(
    document: vscode.TextDocument,
    position: vscode.Position,
    { selectedCompletionInfo: entry }: vscode.InlineCompletionContext,
    token: vscode.CancellationToken,
  ): Promise<vscode.InlineCompletionItem[]> {
    const byHand = this.askedByHand;
    this.askedByHand = false;
    const target: Target = {
      document,
      range: entry?.range ?? new vscode.Range(position, position),
      selected: entry?.text ?? '',
    };
    const offer = (text: string): vscode.InlineCompletionItem[] =>
      text ? [new vscode.InlineCompletionItem(target.selected + text, target.range, this.recording(target, text))] : [];
    const rest = this.last && !byHand && restOf(this.last, placeOf(target));
    if (rest) return offer(rest);
    const { enabled, delayMs } = settings.completions(document);
    if (!isCheckable(document) || !(byHand || enabled)) {
      this.status.reset();
      return [];
    }

    const typing = new AbortController();
    token.onCancellationRequested(() => {
      // A request that is over must not clear what the status bar says of it.
      if (!typing.signal.aborted) this.status.reset();
      typing.abort();
    });
    try {
      const { text = '', outcome } = await this.readAhead.yieldTo(async () => {
        if (!byHand) await sleep(delayMs, undefined, { signal: typing.signal });
        return this.suggest(target, byHand, typing.signal);
      });
      typing.signal.throwIfAborted();
      this.status.show(outcome);
      return offer(text);
    } catch (error) {
      if (!hasCode(error, 'cancelled')) this.status.show({ kind: 'failed', failure: toFailure(error) });
      return [];
    } finally {
      typing.abort();
    }
  }

  /** What runs if the suggestion is accepted. */
  private recording({ document }: Target, text: string): vscode.Command | undefined {
    if (!this.services.recordings.of(document.uri)?.isOn) return undefined;
    return {
      title: 'Record',
      command: 'filigree.recordSuggestion',
      arguments: [document.uri, text, document.getText()],
    };
  }

  private async suggest(
    target: Target,
    byHand: boolean,
    typing: AbortSignal,
  ): Promise<{ text?: string; outcome: Outcome }> {
    const { document, range, selected } = target;
    if (this.services.work.label.value) return { outcome: { kind: 'busy' } };
    const writer = await this.services.models.writerAtHand(roleOf(document));
    if (!writer) return { outcome: { kind: 'needs-download' } };
    if (needsChoice(await this.services.keys.ring())) return { outcome: { kind: 'needs-key' } };
    typing.throwIfAborted();
    const whole = document.getText();
    const before = whole.slice(0, document.offsetAt(range.start)) + selected;
    if (!/\S/.test(before)) return { outcome: { kind: 'no-context' } };
    this.status.show({ kind: 'working' });
    return this.write(writer, target, { before, after: whole.slice(document.offsetAt(range.end)) }, byHand, typing);
  }

  private async write(
    writer: WriterSpec,
    target: Target,
    around: { before: string; after: string },
    byHand: boolean,
    typing: AbortSignal,
  ): Promise<{ text: string; outcome: Outcome }> {
    const { document } = target;
    const { budgetMs, maxTokens } = settings.completions(document);
    const empty = suggestionAt(placeOf(target), '');
    const role = roleOf(document);
    const sampling = {
      ...settings.sampling(),
      maxTokens,
      minTokens: 0,
      numBeams: 1,
      strength: settings.strength(document),
      stop: stopsFor(role, restOfLineIn(around)),
    };
    const key = await keyForWriting(this.services);
    // Asking again in one place should give another suggestion.
    const isAgain = this.last?.uri === empty.uri && this.last.offset === empty.offset && this.last.keyName === key.name;
    const request = {
      key,
      prompt: { kind: 'document', ...around, infill: 'if-able' } as const,
      settings: sampling,
      memory: isAgain ? this.last?.memory : undefined,
    };

    const signal = byHand ? typing : AbortSignal.any([typing, deadline(budgetMs, typing)]);
    let streamed = '';
    const call = this.services.worker.call(
      'generate',
      { writer, request, options: settings.detectOptions() },
      { signal, onProgress: (piece) => (streamed += piece) },
    );
    // A model that is loading cannot be interrupted, and the editor must not wait for it.
    const written = await Promise.race([call, once(signal, 'abort').then(() => undefined)]);
    typing.throwIfAborted();

    const [raw, place] = [written?.text ?? streamed, { ...around, language: document.languageId }];
    const text = await tidy(raw, written?.finishReason === 'stop', role, place);
    this.last = { ...empty, text, memory: written?.memory, keyName: key.name };
    if (text === '' && !written) return { text, outcome: { kind: 'out-of-time' } };
    if (text === '') return { text, outcome: { kind: /\w/.test(raw) ? 'unfinished' : 'nothing-to-add' } };
    return {
      text,
      outcome: {
        kind: 'suggested',
        greedy: written?.greedy ?? leavesNoChoice(resolveSettings(sampling)),
        // The report is also on whatever lines were cut off.
        verdict: role === 'prose' || text.startsWith(raw.trimEnd()) ? written?.report?.verdict : undefined,
      },
    };
  }
}

function deadline(ms: number, ended: AbortSignal): AbortSignal {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), ms);
  ended.addEventListener('abort', () => clearTimeout(timer));
  return controller.signal;
}

/** The document as it would be with the selected entry typed in. */
function placeOf({ document, range, selected }: Target): Place {
  const [start, end] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  return {
    uri: document.uri.toString(),
    offset: start + selected.length,
    documentLength: lengthOf(document) - (end - start) + selected.length,
    textBetween: (from, to) =>
      document.getText(rangeOf(document, { start: Math.min(from, start), end: Math.min(to, start) })) +
      selected.slice(Math.max(0, from - start), Math.max(0, to - start)),
  };
}
