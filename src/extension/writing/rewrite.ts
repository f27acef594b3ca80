import { posix } from 'node:path';
import * as vscode from 'vscode';
import { formatP } from '../../core/detection/wording';
import { cancelledError, FiligreeError } from '../../core/errors';
import type { SamplerMemory } from '../../core/schemes/scheme';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, rangeOf } from '../current-editor';
import { editsOf, moveSpan, type Span } from '../edits';
import { keyForWriting } from '../keys/key-commands';
import type { KeyServices } from '../keys/key-import';
import { notify, runCommand, withProgress } from '../messages';
import type { ModelWork } from '../model-work';
import { settings } from '../settings';
import { readOnlyError } from './insertion';

interface Services extends KeyServices {
  readonly worker: WorkerClient;
  readonly work: ModelWork;
}

interface Proposal {
  readonly id: number;
  readonly document: vscode.TextDocument;
  readonly original: string;
  /** Follows edits, so that the user can go on working. */
  span: Span;
  rewritten?: string;
  memory?: SamplerMemory;
}

const SCHEME = 'filigree-rewrite';
const MAX_CHARACTERS = 6000;
const INSTRUCTION =
  'Rewrite this text in other words. Keep its meaning, its language and its length. Give only the new text.';

export function registerRewrite(
  command: RegisterCommand,
  services: Services,
  current: CurrentEditor,
): vscode.Disposable {
  let proposal: Proposal | undefined;
  let count = 0;

  async function rewriteSelection(): Promise<void> {
    const { document, selection } = current.require();
    if (vscode.workspace.fs.isWritableFileSystem(document.uri.scheme) === false || document.uri.scheme === SCHEME)
      throw readOnlyError(document);
    const selected = document.getText(selection);
    const original = selected.trim();
    if (original === '') throw new FiligreeError('bad-input', 'Nothing is selected. Select the text to rewrite.');
    if (original.length > MAX_CHARACTERS) {
      throw new FiligreeError(
        'too-large',
        'The selection is over 6,000 characters. Rewrite it a few paragraphs at a time.',
      );
    }
    const start = document.offsetAt(selection.start) + selected.indexOf(original);
    await propose({ document, original, span: { start, end: start + original.length } });
  }

  function propose(from: Omit<Proposal, 'id'>): Promise<void> {
    return services.work.run('Rewriting', async (stop) => {
      const own: Proposal = (proposal = { ...from, id: ++count, rewritten: undefined });
      await closeDiffs();
      const summary = await rewrite(own, services, stop);
      const side = (name: string): vscode.Uri =>
        vscode.Uri.from({ scheme: SCHEME, path: `/${own.id}/${name}${posix.extname(own.document.uri.path)}` });
      await vscode.commands.executeCommand(
        'vscode.diff',
        side('original'),
        side('rewritten'),
        `Rewrite: ${summary.gain}`,
        { preview: false },
      );
      const ifCurrent = (name: string) => (): unknown => proposal === own && runCommand(`filigree.${name}`)();
      notify(
        summary.warning ? 'warning' : 'info',
        `Evidence: ${summary.gain}. ${summary.warning ?? 'Check that the meaning is kept.'}`,
        {
          Accept: ifCurrent('acceptRewrite'),
          'Try Again': ifCurrent('retryRewrite'),
          Discard: ifCurrent('discardRewrite'),
        },
      );
    });
  }

  function pending(): Proposal & { rewritten: string } {
    if (proposal?.rewritten !== undefined) return { ...proposal, rewritten: proposal.rewritten };
    throw new FiligreeError('bad-input', 'No rewrite is waiting. Select some text and run Rewrite with Watermark.');
  }

  async function accept(): Promise<void> {
    const { document, span, original, rewritten } = pending();
    if (document.isClosed || document.getText(rangeOf(document, span)) !== original) {
      throw new FiligreeError(
        'bad-input',
        'The original has changed or was closed, so it was not replaced. Copy the new text from the diff.',
      );
    }
    const edit = new vscode.WorkspaceEdit();
    edit.replace(document.uri, rangeOf(document, span), rewritten);
    if (!(await vscode.workspace.applyEdit(edit))) throw readOnlyError(document);
    await vscode.window.showTextDocument(document);
    await discard();
  }

  async function discard(): Promise<void> {
    proposal = undefined;
    await closeDiffs();
  }

  return vscode.Disposable.from(
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      provideTextDocumentContent: ({ path }) =>
        (path.includes('/original') ? proposal?.original : proposal?.rewritten) ?? '',
    }),
    vscode.workspace.onDidChangeTextDocument((event) => {
      if (event.document === proposal?.document) proposal.span = editsOf(event).reduce(moveSpan, proposal.span);
    }),
    command('rewrite', rewriteSelection),
    command('acceptRewrite', accept),
    command('retryRewrite', () => propose(pending())),
    command('discardRewrite', discard),
  );
}

/** Fills in the proposal. It always takes the prose model, since code models follow no instructions. */
async function rewrite(
  proposal: Proposal,
  services: Services,
  stop: AbortSignal,
): Promise<{ gain: string; warning?: string }> {
  const { worker, models } = services;
  const author = await models.author('prose', stop);
  const key = await keyForWriting(services);
  const { document, original, span, memory } = proposal;
  const [text, options] = [document.getText(), settings.detectOptions()];
  const messages = [{ role: 'user', content: `${INSTRUCTION}\n\n${original.replaceAll('\r\n', '\n')}` }];
  // Room for twice the length, whatever the script.
  const sampling = {
    ...settings.sampling(),
    maxTokens: 32 + (Buffer.byteLength(original) >> 1),
    minTokens: original.length >> 4,
    stop: [],
  };
  const request = {
    key,
    prompt: { kind: 'chat', messages, before: text.slice(0, span.start), after: text.slice(span.end) } as const,
    settings: sampling,
    memory,
  };

  const written = await withProgress('Rewriting', (cancel, report) => {
    let length = 0;
    const onProgress = (piece: string): void => report(Math.min(0.95, (length += piece.length) / original.length), '');
    return worker.call(
      'generate',
      { ...author, request, options },
      { signal: AbortSignal.any([stop, cancel]), onProgress },
    );
  });
  if (!written.report) throw cancelledError();
  if (written.text.trim() === '')
    throw new FiligreeError('bad-input', 'The model wrote nothing. Try again, or choose an instruct model.');
  Object.assign(proposal, { rewritten: written.text.trim(), memory: written.memory });
  const earlier = await worker.call('detect', { text: original, keys: [key], options });
  const isCut = written.finishReason === 'length';
  return {
    gain: `p = ${formatP(earlier.log10P)} before, ${formatP(written.report.log10P)} after`,
    warning: [isCut && 'The model ran on and was cut off.', written.warning].filter(Boolean).join(' ') || undefined,
  };
}

async function closeDiffs(): Promise<void> {
  const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  await vscode.window.tabGroups.close(
    tabs.filter(({ input }) => input instanceof vscode.TabInputTextDiff && input.modified.scheme === SCHEME),
    true,
  );
}
