// Mark Text in the editor.
import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { cancelledError, FiligreeError } from '../../core/errors';
import { requireChoosesTexts } from '../../core/keys/variants';
import { excerptOf } from '../../core/text/lines';
import { describeMarking } from '../../marking/describe';
import { requireMarkable } from '../../marking/limits';
import { type Marked, type MarkHooks, type MarkRequest, markText } from '../../marking/mark-text';
import { requireProseFile } from '../../marking/prose/find-prose';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, nameOf } from '../current-editor';
import type { KeyServices } from '../keys/key-import';
import { keyForWriting } from '../keys/writing-key';
import type { ChatModels } from '../models/chat-models';
import { roleOf } from '../models/roles';
import { notify, withoutIcons, withProgress } from '../notifications';
import type { Recordings } from '../record/recordings';
import { settings } from '../settings';
import { rangeOf } from '../whole-document';
import { type Original, originalIn, REVIEW_SCHEME, wordFileAt, wordOriginal } from './original';
import { isOriginalSide, type Proposal, type Proposer, type Review } from './review';

export interface MarkServices extends KeyServices {
  readonly worker: WorkerClient;
  readonly chats: ChatModels;
  readonly recordings: Recordings;
}

export function registerMarkText(
  command: RegisterCommand,
  services: MarkServices,
  review: Review,
  current: CurrentEditor,
): vscode.Disposable {
  async function markSelection(given: unknown): Promise<void> {
    const file = wordFileAt(given);
    if (file) return review.open(await wordOriginal(file), marker(services));
    const { document, selection } = current.require();
    if (roleOf(document) === 'code' && document.languageId !== 'html') {
      throw new FiligreeError(
        'bad-input',
        `Mark Text rewords prose, and ${nameOf(document)} is not in a prose language such as Markdown. To mark code, write it with Continue Writing.`,
      );
    }
    await review.open(originalIn(document, selection.isEmpty ? undefined : selection), marker(services));
  }

  return vscode.Disposable.from(
    command('markText', markSelection),
    command('chooseChatModel', () => services.chats.choose()),
    command('writeWithChatModel', () => services.chats.chooseToWrite()),
    command('rejectChanges', (id?: unknown, index?: unknown) => rejectChanges(review, id, index)),
    offerToReject(review),
  );
}

export function pickIn(worker: WorkerClient): MarkHooks['pick'] {
  return (request, signal) => worker.call('pickWordings', request, { signal });
}

/** The part of a request that the settings decide. */
export function markSettings(): Pick<MarkRequest, 'target' | 'alpha'> {
  return { target: settings.markTarget(), ...settings.detectOptions() };
}

function marker(services: MarkServices): Proposer {
  async function propose(original: Original, stop: AbortSignal): Promise<Proposal> {
    const { text, before, after, languageId, editable } = original;
    if (text.trim() === '') throw new FiligreeError('bad-input', 'There is no text to mark. Select some.');
    requireMarkable(text.length, 'The text');
    requireProseFile(original.name);
    const key = await keyForWriting(services);
    requireChoosesTexts(key);
    const { name, chat } = await services.chats.open();
    const request = { text, before, after, name: original.name, languageId, editable, key, ...markSettings() };
    const marked = await withProgress(`Asking ${name} for wordings`, (cancel, report) => {
      const [signal, onProgress] = [AbortSignal.any([stop, cancel]), (share: number): void => report(share, '')];
      return markText(request, { chat, pick: pickIn(services.worker), signal, onProgress });
    });
    if (marked.changes.length > 0) return proposalOf(marked, request, services);
    if (marked.trouble) throw new FiligreeError('chat-failed', describeMarking(marked, request.text));
    notify(marked.report.verdict === 'marked' ? 'info' : 'warning', describeMarking(marked, request.text));
    throw cancelledError();
  }
  return { doing: 'Marking', propose };
}

function proposalOf(marked: Marked, request: MarkRequest, services: MarkServices, lead: string = ''): Proposal {
  const { text, changes, places, choices, prose, report, reachedTarget } = marked;
  const without = (rejected: readonly number[]): Proposer => ({
    doing: 'Marking',
    async propose(_, stop) {
      const isAt = (choice: Span, { start, end }: Span): boolean =>
        (choice.start < end && start < choice.end) || (choice.start === start && choice.end === end);
      const left = choices.filter((choice) => !rejected.some((index) => isAt(choice, changes[index])));
      const picked = await pickIn(services.worker)(
        { ...request, choices: left, editable: prose, reviewed: changes },
        stop,
      );
      const isSeen = new Set(changes.map((change) => JSON.stringify(change)));
      const added = picked.changes.filter((change) => !isSeen.has(JSON.stringify(change)));
      const words = added.map((change) => describeChange(request.text.slice(change.start, change.end), change.text));
      return proposalOf(picked, request, services, added.length > 0 ? `New: ${words.join(', ')}. ` : '');
    },
  });
  const isMarked = report.verdict === 'marked';
  return {
    text,
    title: `Mark Text: ${isMarked ? 'marked' : 'too weak to detect'}`,
    message: lead + describeMarking(marked, request.text),
    isWarning: !isMarked || !reachedTarget,
    again: marker(services),
    changes: { list: changes.map((from, at) => ({ from, to: places[at] })), without },
  };
}

function describeChange(from: string, to: string): string {
  return [from, to].map((words) => (words.trim() ? `“${excerptOf(words, 60)}”` : 'nothing')).join(' → ');
}

/** With no arguments, it asks which. A hover names the review too, since its link may outlive it. */
async function rejectChanges(review: Review, id: unknown, index: unknown): Promise<void> {
  const shown = review.require();
  const { changes, original, text } = shown;
  if (!changes) throw new FiligreeError('bad-input', 'Only the changes of Mark Text can be rejected one by one.');
  const items = changes.list.map(({ from, to }, at) => ({
    label: withoutIcons(describeChange(original.text.slice(from.start, from.end), text.slice(to.start, to.end))),
    description: withoutIcons(`…${excerptOf(text.slice(Math.max(0, to.start - 30), to.end + 30))}…`),
    at,
  }));
  const picked =
    typeof index === 'number'
      ? items.filter(({ at }) => at === index && id === shown.id)
      : await vscode.window.showQuickPick(items, {
          title: 'Reject Changes',
          placeHolder: 'Tick where your own words are to stay',
          canPickMany: true,
        });
  if (!picked?.length || review.shown !== shown) return;
  const line = text.slice(0, changes.list[picked[0].at].to.start).split('\n').length - 1;
  await review.open(original, changes.without(picked.map(({ at }) => at)), new vscode.Range(line, 0, line, 0));
}

function offerToReject(review: Review): vscode.Disposable {
  return vscode.languages.registerHoverProvider(
    { scheme: REVIEW_SCHEME },
    {
      provideHover(document, position) {
        const offset = document.offsetAt(position);
        const spans =
          review.shown?.changes?.list.map(({ from, to }) => (isOriginalSide(document.uri) ? from : to)) ?? [];
        // Where changes overlap, the widest comes last.
        const index = spans[isOriginalSide(document.uri) ? 'findLastIndex' : 'findIndex'](
          ({ start, end }) => start <= offset && offset <= end,
        );
        if (index < 0) return undefined;
        const query = encodeURIComponent(JSON.stringify([review.shown?.id, index]));
        const link = new vscode.MarkdownString(`[Reject this change](command:filigree.rejectChanges?${query})`);
        link.isTrusted = { enabledCommands: ['filigree.rejectChanges'] };
        return new vscode.Hover(link, rangeOf(document, spans[index]));
      },
    },
  );
}
