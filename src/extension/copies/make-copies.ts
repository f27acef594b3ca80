// Make Copies for Readers: the names, the folder, one review of the wordings, and then the copies.
import { basename, join, parse } from 'node:path';
import * as vscode from 'vscode';
import { earlierSet } from '../../copies/make';
import { type Draft, strengthOf } from '../../copies/plan';
import { describeStrength } from '../../copies/prepare';
import { decodeNames, parseReaders, requireNames } from '../../copies/readers';
import { type Plan, SET_FILE } from '../../copies/set';
import { DEFAULT_ALPHA, type Span } from '../../core/detection/report';
import { plural } from '../../core/detection/wording';
import { cancelledError, FiligreeError } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import { requireTextSize } from '../../core/limits';
import { readWithin } from '../../files/read-within';
import type { Change } from '../../marking/choices';
import { requireMarkable } from '../../marking/limits';
import { askForChoices } from '../../marking/mark-text';
import { requireProseFile } from '../../marking/prose/find-prose';
import type { RegisterCommand } from '../commands';
import { type CurrentEditor, nameOf } from '../current-editor';
import { keyForMessages } from '../keys/writing-key';
import { notify, runCommand, withProgress } from '../notifications';
import type { MarkServices } from '../writing/mark-text';
import { type Original, readWordDraft, wordFileAt } from '../writing/original';
import type { Proposal, Proposer, Review } from '../writing/review';

interface Services extends MarkServices {
  readonly review: Review;
  readonly current: CurrentEditor;
  /** Hears the path of each `copies.json`. */
  readonly remember: (path: string) => Thenable<void>;
}

interface Order {
  readonly key: Key;
  readonly readers: readonly string[];
  readonly folder: string;
}

const TITLE = 'Make Copies for Readers';
const THIN = '⚠ Too few choices to trace this paragraph alone\n';

export function registerMakeCopies(command: RegisterCommand, services: Services): vscode.Disposable {
  const { worker, review, keys, current } = services;

  async function write(plan: Plan, order: Order): Promise<void> {
    const { readers, total } = await withProgress(TITLE, (signal) =>
      worker.call('makeCopies', { plan, ...order }, { signal }),
    );
    await services.remember(join(order.folder, SET_FILE));
    const added = readers.filter(({ isNew }) => isNew).length;
    const made = `Made copies for ${plural(added, added < total ? 'more reader' : 'reader')} in ${basename(order.folder)}.`;
    notify('info', `${made} Keep ${SET_FILE} and your key, and send neither to a reader.`, {
      'Show Folder': runCommand('revealInExplorer', vscode.Uri.file(order.folder)),
    });
  }

  function planner(draft: Draft, order: Order, withMessage: boolean): Proposer {
    async function propose(_: Original, stop: AbortSignal): Promise<Proposal> {
      const { name, chat } = await services.chats.open();
      const prose = await worker.call('findProse', draft);
      const { choices, trouble } = await withProgress(`Asking ${name} for wordings`, (cancel, report) =>
        askForChoices(draft.text, prose, {
          chat,
          signal: AbortSignal.any([stop, cancel]),
          onProgress: (share) => report(share, ''),
        }),
      );
      const plan = await worker.call('planCopies', { ...draft, choices, withMessage });
      return proposalOf(plan, order, planner(draft, order, withMessage), trouble);
    }
    return { doing: 'Asking for wordings', propose };
  }

  function proposalOf(plan: Plan, order: Order, again: Proposer, trouble?: string): Proposal {
    const strength = strengthOf(plan, order.readers.length, DEFAULT_ALPHA);
    const { text, list } = showChoices(plan, strength.thin);
    const without = (rejected: readonly number[]): Proposer => {
      const isStruck = (choice: number, option: number): boolean =>
        rejected.some((at) => list[at].choice === choice && (list[at].option ?? option) === option);
      const choices = plan.choices
        .map((choice, at) => ({ ...choice, others: choice.others.filter((_, option) => !isStruck(at, option)) }))
        .filter(({ others }) => others.length > 0);
      return { doing: 'Striking out', propose: () => Promise.resolve(proposalOf({ ...plan, choices }, order, again)) };
    };
    return {
      text,
      title: `Wordings for ${plural(order.readers.length, 'reader')}`,
      message: [
        trouble,
        describeStrength(plan, strength),
        'A reader may get any wording in braces. Point at one to reject it.',
      ]
        .join(' ')
        .trim(),
      isWarning: !strength.isTraceable || trouble !== undefined,
      again,
      changes: { list, without },
      accept: () => write(plan, order),
    };
  }

  return command('makeCopies', async (given?: unknown) => {
    const { draft, uri } = await draftFor(given, current);
    const readers = await askForReaders();
    const folder = await askForFolder(uri);
    const earlier = await earlierSet(folder, (await keys.ring()).keys, draft.text);
    if (earlier) return write(earlier.set, { key: earlier.key, readers, folder });
    const withMessage = await askAboutMessage();
    const order = { key: await keyForMessages(services), readers, folder };
    const original: Original = { ...draft, extension: '.txt', present: () => original };
    await review.open(original, planner(draft, order, withMessage));
  });
}

async function draftFor(given: unknown, current: CurrentEditor): Promise<{ draft: Draft; uri: vscode.Uri }> {
  const word = wordFileAt(given);
  if (word) {
    const { bytes, name, file } = await readWordDraft(word);
    return { draft: { name, text: file.text, editable: file.editable, word: bytes }, uri: word };
  }
  const document =
    given instanceof vscode.Uri ? await vscode.workspace.openTextDocument(given) : current.require().document;
  const [text, { languageId, isUntitled }] = [document.getText(), document];
  const name = nameOf(document) + (isUntitled && languageId === 'markdown' ? '.md' : '');
  if (text.trim() === '')
    throw new FiligreeError('bad-input', `${name} is empty. Open the document that is to be sent.`);
  requireMarkable(text.length, name);
  requireProseFile(name);
  return { draft: { name, text, languageId }, uri: document.uri };
}

async function answerTo<T>(question: Thenable<T | undefined>): Promise<T> {
  const answer = await question;
  if (answer === undefined) throw cancelledError();
  return answer;
}

async function askForReaders(): Promise<string[]> {
  async function typed(): Promise<string[]> {
    const prompt = 'With commas between them, or semicolons if a name has a comma';
    const line = await answerTo(vscode.window.showInputBox({ title: 'Readers', prompt, ignoreFocusOut: true }));
    return requireNames(
      line.split(line.includes(';') ? ';' : ',').filter((name) => name.trim()),
      'The list',
    );
  }
  async function fromFile(): Promise<string[]> {
    const [{ fsPath }] = await answerTo(vscode.window.showOpenDialog({ title: 'List of Readers' }));
    return parseReaders(
      decodeNames(await readWithin(fsPath, (size) => requireTextSize(size, fsPath)), fsPath),
      basename(fsPath),
    );
  }
  const pasted = async (): Promise<string[]> => parseReaders(await vscode.env.clipboard.readText(), 'The clipboard');
  const ways = [
    { label: 'Type the Names', read: typed },
    { label: 'Paste the Names', description: "one on each line, or a spreadsheet's cells", read: pasted },
    { label: 'From a File', description: 'CSV, or one on each line', read: fromFile },
  ];
  return (
    await answerTo(
      vscode.window.showQuickPick(ways, { title: TITLE, placeHolder: 'Who gets a copy?', ignoreFocusOut: true }),
    )
  ).read();
}

async function askForFolder(document: vscode.Uri): Promise<string> {
  const { dir, name } = parse(document.fsPath);
  const beside =
    document.scheme === 'file'
      ? [{ label: `${name}-copies`, description: 'beside the document', path: join(dir, `${name}-copies`) }]
      : [];
  const items = [...beside, { label: 'Another Folder…', path: undefined }];
  const options = {
    title: TITLE,
    placeHolder: 'Where do the copies go? A folder with earlier copies gets the new readers added',
    ignoreFocusOut: true,
  };
  const { path } = await answerTo(vscode.window.showQuickPick(items, options));
  const dialog = { title: 'Folder for the Copies', canSelectFolders: true, canSelectFiles: false };
  return path ?? (await answerTo(vscode.window.showOpenDialog(dialog)))[0].fsPath;
}

async function askAboutMessage(): Promise<boolean> {
  const items = [
    {
      label: 'Wordings and a Hidden Message',
      detail: 'Traces even one pasted sentence. A reader who looks can find its invisible characters',
    },
    { label: 'Wordings Only', detail: 'Traces about 100 words, even retyped or photographed' },
  ];
  return (await answerTo(vscode.window.showQuickPick(items, { title: TITLE, ignoreFocusOut: true }))) === items[0];
}

/** What can be rejected: one wording, or with no `option` all of a choice. */
interface Shown {
  readonly from: Change;
  readonly to: Span;
  readonly choice: number;
  readonly option?: number;
}

function showChoices({ text, choices }: Plan, thin: readonly Span[]): { text: string; list: Shown[] } {
  const [list, warnings] = [[] as Shown[], thin.map(({ start }) => start)];
  let [shown, reached] = ['', 0];
  const copyUpTo = (end: number): void => {
    while (warnings.length > 0 && warnings[0] <= end)
      shown += text.slice(reached, (reached = warnings.shift() as number)) + THIN;
    shown += text.slice(reached, end);
  };
  choices.forEach(({ start, end, others }, choice) => {
    copyUpTo(start);
    const opening = shown.length;
    shown += `{${text.slice(start, (reached = end))}`;
    others.forEach((other, option) => {
      const from = (shown += '|').length;
      list.push({
        from: { start, end, text: other },
        to: { start: from, end: (shown += other).length },
        choice,
        option,
      });
    });
    list.push({ from: { start, end, text: '' }, to: { start: opening, end: (shown += '}').length }, choice });
  });
  copyUpTo(text.length);
  return { text: shown, list };
}
