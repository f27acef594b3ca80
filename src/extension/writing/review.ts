import { posix } from 'node:path';
import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import type { RegisterCommand } from '../commands';
import { editsOf, moveSpan } from '../edits';
import type { ModelWork } from '../model-work';
import { notify } from '../notifications';
import { focusOn, rangeOf, wholeOf } from '../whole-document';
import { readOnlyError } from './insertion';

/** The part of a document that is to be replaced. */
export interface Original {
  readonly document: vscode.TextDocument;
  readonly text: string;
  /** Follows edits, so that the user can go on working. */
  span: Span;
}

export interface Proposal {
  readonly text: string;
  readonly title: string;
  readonly message: string;
  readonly isWarning: boolean;
  readonly again: Proposer;
  /** Present if its changes can be rejected one by one. */
  readonly changes?: {
    /** Where each lies in the original and in the new text. */
    readonly list: readonly { readonly from: Span; readonly to: Span }[];
    without(rejected: readonly number[]): Proposer;
  };
}

export interface Proposer {
  /** Such as "Rewriting". */
  readonly doing: string;
  propose(original: Original, stop: AbortSignal): Promise<Proposal>;
}

export interface Shown extends Proposal {
  readonly id: number;
  readonly original: Original;
}

export const REVIEW_SCHEME = 'filigree-rewrite';

/** The text of a range without its outer space, if the document can take a replacement. */
export function originalIn(document: vscode.TextDocument, range: vscode.Range): Original {
  const { scheme } = document.uri;
  if (vscode.workspace.fs.isWritableFileSystem(scheme) === false || scheme === REVIEW_SCHEME)
    throw readOnlyError(document);
  const selected = document.getText(range);
  const text = selected.trim();
  const start = document.offsetAt(range.start) + selected.indexOf(text);
  return { document, text, span: { start, end: start + text.length } };
}

/** Shows new text beside the old, and replaces nothing until the user accepts it. */
export class Review implements vscode.Disposable {
  shown: Shown | undefined;
  private awaited: Original | undefined;
  private count = 0;
  private readonly registrations: vscode.Disposable;

  constructor(
    command: RegisterCommand,
    private readonly work: ModelWork,
  ) {
    this.registrations = vscode.Disposable.from(
      vscode.workspace.registerTextDocumentContentProvider(REVIEW_SCHEME, {
        provideTextDocumentContent: (uri) => (isOriginalSide(uri) ? this.shown?.original : this.shown)?.text ?? '',
      }),
      vscode.workspace.onDidChangeTextDocument((event) => {
        for (const original of new Set([this.shown?.original, this.awaited]))
          if (original?.document === event.document) original.span = editsOf(event).reduce(moveSpan, original.span);
      }),
      command('acceptRewrite', () => this.accept()),
      command('retryRewrite', () => this.open(this.require().original, this.require().again)),
      command('discardRewrite', () => this.discard()),
    );
  }

  /** What is shown stays until there is something new, so that a failure loses nothing. */
  open(original: Original, proposer: Proposer, selection?: vscode.Range): Promise<void> {
    return this.work.run(proposer.doing, async (stop) => {
      this.awaited = original;
      const proposal = await proposer.propose(original, stop).finally(() => (this.awaited = undefined));
      const id = ++this.count;
      await this.show({ ...proposal, id, original });
      const side = (name: string): vscode.Uri =>
        vscode.Uri.from({ scheme: REVIEW_SCHEME, path: `/${id}/${name}${posix.extname(original.document.uri.path)}` });
      const options = { preview: false, selection };
      await vscode.commands.executeCommand('vscode.diff', side('original'), side('rewritten'), proposal.title, options);
      // It has no buttons, because a notification cannot be taken back once the diff's own have been used.
      notify(
        proposal.isWarning ? 'warning' : 'info',
        `${proposal.message} Read it, then use the buttons above the diff.`,
      );
    });
  }

  require(): Shown {
    if (this.shown) return this.shown;
    throw new FiligreeError('bad-input', 'No rewrite is waiting. Select some text and run Rewrite with Watermark.');
  }

  dispose(): void {
    this.registrations.dispose();
  }

  private async accept(): Promise<void> {
    const { text, original } = this.require();
    const { document, span } = original;
    if (document.isClosed || document.getText(rangeOf(document, span)) !== original.text) {
      throw new FiligreeError(
        'bad-input',
        'The original has changed or was closed, so it was not replaced. Copy the new text from the diff.',
      );
    }
    const edit = new vscode.WorkspaceEdit();
    edit.replace(document.uri, rangeOf(document, span), text);
    if (!(await vscode.workspace.applyEdit(edit))) throw readOnlyError(document);
    await this.discard();
  }

  private async discard(): Promise<void> {
    const document = this.shown?.original.document;
    await this.show(undefined);
    if (document && !document.isClosed && !wholeOf(document).notebook) await focusOn(document);
  }

  private async show(shown: Shown | undefined): Promise<void> {
    this.shown = shown;
    void vscode.commands.executeCommand('setContext', 'filigree.canRejectChanges', shown?.changes !== undefined);
    const tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs);
    await vscode.window.tabGroups.close(
      tabs.filter(({ input }) => input instanceof vscode.TabInputTextDiff && input.modified.scheme === REVIEW_SCHEME),
      true,
    );
  }
}

export function isOriginalSide({ path }: vscode.Uri): boolean {
  return path.includes('/original');
}
