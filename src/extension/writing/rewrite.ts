import * as vscode from 'vscode';
import { oddsInWords, weakMarkWarning } from '../../core/detection/wording';
import { cancelledError, FiligreeError } from '../../core/errors';
import type { SamplerMemory } from '../../core/schemes/scheme';
import { withoutPreamble } from '../../marking/preamble';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyServices } from '../keys/key-import';
import { keyForWriting } from '../keys/writing-key';
import { roleOf } from '../models/roles';
import { withProgress } from '../notifications';
import type { Recordings } from '../record/recordings';
import { settings } from '../settings';
import { rangeOf } from '../whole-document';
import { type Original, originalIn, REVIEW_SCHEME } from './original';
import type { Proposal, Proposer, Review } from './review';
import { paragraphAt, strayWarning } from './rewrite-text';

interface Services extends KeyServices {
  readonly worker: WorkerClient;
  readonly recordings: Recordings;
}

const MAX_CHARACTERS = 6000;
const INSTRUCTION =
  'Rewrite this text in other words. Keep its meaning, its language and its length. Give only the new text.';

export function registerRewrite(
  command: RegisterCommand,
  services: Services,
  review: Review,
  current: CurrentEditor,
): vscode.Disposable {
  async function rewriteSelection(): Promise<void> {
    const { document, selection } = current.require();
    const range = selection.isEmpty
      ? rangeOf(document, paragraphAt(document.getText(), document.offsetAt(selection.start)))
      : selection;
    const original = originalIn(document, range);
    await review.open(original, rewriter(document, services));
  }

  return vscode.Disposable.from(offerAsCodeAction(), command('rewrite', rewriteSelection));
}

function rewriter(document: vscode.TextDocument, services: Services, memory?: SamplerMemory): Proposer {
  return { doing: 'Rewriting', propose: (original, stop) => rewrite(original, document, memory, services, stop) };
}

function requireRewritable(text: string): void {
  if (text === '')
    throw new FiligreeError(
      'bad-input',
      'There is nothing to rewrite here. Put the cursor in a paragraph, or select some text.',
    );
  if (text.length > MAX_CHARACTERS)
    throw new FiligreeError('too-large', 'The text is over 6,000 characters. Rewrite it a few paragraphs at a time.');
}

/** It always takes the prose model, since code models follow no instructions. */
async function rewrite(
  { text: original, before, after }: Original,
  document: vscode.TextDocument,
  memory: SamplerMemory | undefined,
  services: Services,
  stop: AbortSignal,
): Promise<Proposal> {
  requireRewritable(original);
  const { worker, models } = services;
  const writer = await models.writer('prose', stop);
  const key = await keyForWriting(services);
  const options = settings.detectOptions();
  const messages = [{ role: 'user', content: `${INSTRUCTION}\n\n${original.replaceAll('\r\n', '\n')}` }];
  // Room for twice the length, whatever the script.
  const sampling = {
    ...settings.sampling(),
    maxTokens: 32 + (Buffer.byteLength(original) >> 1),
    minTokens: original.length >> 4,
    stop: [],
    strength: settings.strength(document),
  };
  const request = {
    key,
    prompt: { kind: 'chat', messages, before, after } as const,
    settings: sampling,
    memory,
    ending: { kind: 'prose' } as const,
  };

  const written = await withProgress('Rewriting', (cancel, report) => {
    let length = 0;
    const onProgress = (piece: string): void => report(Math.min(0.95, (length += piece.length) / original.length), '');
    return worker.call(
      'generate',
      { writer, request, options },
      { signal: AbortSignal.any([stop, cancel]), onProgress },
    );
  });
  if (!written.report) throw cancelledError();
  const rewritten = withoutPreamble(written.text, original);
  if (rewritten === '')
    throw new FiligreeError('bad-input', 'The model wrote nothing. Try again, or choose an instruct model.');
  // The evidence must be that of the text that is offered.
  const report = await worker.call('detect', { text: rewritten, keys: [key], options });
  const strayed = strayWarning(original, rewritten);
  const weak = weakMarkWarning(written.greedy, report);
  const warnings = [
    strayed && `The rewrite may have strayed. ${strayed}`,
    (written.finishReason === 'length' || written.looped) && 'The model ran on and was cut off.',
    weak,
  ].filter(Boolean);
  return {
    text: rewritten,
    title: `Rewrite: ${strayed ? 'may have strayed' : weak ? 'too weak to detect' : 'marked'}`,
    message: warnings.join(' ') || `The rewrite is marked. ${oddsInWords(report.log10P)}`,
    isWarning: warnings.length > 0,
    accept: () => services.recordings.addOwn(document.uri, { texts: [rewritten], earlier: [original] }),
    again: rewriter(document, services, written.memory),
  };
}

/** A light bulb on every line would be a nuisance, so with nothing selected it is offered only when asked for. */
function offerAsCodeAction(): vscode.Disposable {
  const kind = vscode.CodeActionKind.RefactorRewrite;
  const action = new vscode.CodeAction('Rewrite with Watermark', kind);
  action.command = { title: action.title, command: 'filigree.rewrite' };
  const provider: vscode.CodeActionProvider = {
    provideCodeActions: (document, range, { triggerKind }) => {
      const isWanted =
        triggerKind === vscode.CodeActionTriggerKind.Invoke || (!range.isEmpty && roleOf(document) === 'prose');
      return isWanted && document.uri.scheme !== REVIEW_SCHEME ? [action] : [];
    },
  };
  return vscode.languages.registerCodeActionsProvider('*', provider, { providedCodeActionKinds: [kind] });
}
