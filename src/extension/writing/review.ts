import * as vscode from 'vscode';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import type { Change } from '../../marking/choices';
import type { RegisterCommand } from '../commands';
import type { ModelWork } from '../model-work';
import { notify } from '../notifications';
import { type Original, REVIEW_SCHEME } from './original';

export interface Proposal {
  readonly text: string;
  readonly title: string;
  readonly message: string;
  readonly isWarning: boolean;
  readonly again: Proposer;
  /** Runs when it is accepted, after any replacement of the original. */
  readonly accept?: () => void | Promise<void>;
  /** Present if its changes can be rejected one by one. */
  readonly changes?: {
    /** Where each lies in the original and in the new text. */
    readonly list: readonly { readonly from: Change; readonly to: Span }[];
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

/** Shows new text beside the old, and replaces nothing until the user accepts it. */
export class Review implements vscode.Disposable {
  shown: Shown | undefined;
  private awaited: Original | undefined;
  private acceptedId: number | undefined;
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
        for (const original of new Set([this.shown?.original, this.awaited])) original?.follow?.(event);
      }),
      command('acceptRewrite', () => this.accept()),
      command('retryRewrite', () => this.retry()),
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
        vscode.Uri.from({ scheme: REVIEW_SCHEME, path: `/${id}/${name}${original.extension}` });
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

  private async retry(): Promise<void> {
    const { original, again } = this.require();
    await this.open(await original.present(), again);
  }

  /** The second click of a double click comes while the first is at work, or just after it. */
  private async accept(): Promise<void> {
    if (this.acceptedId === this.count) return;
    const shown = this.require();
    this.acceptedId = shown.id;
    try {
      await shown.original.replace?.(shown.text, shown.changes?.list.map(({ from }) => from) ?? []);
      await shown.accept?.();
    } catch (error) {
      this.acceptedId = undefined;
      throw error;
    }
    await this.discard();
  }

  private async discard(): Promise<void> {
    const original = this.shown?.original;
    await this.show(undefined);
    await original?.focus?.();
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
