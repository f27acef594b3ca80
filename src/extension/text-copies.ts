// Read-only copies of what VS Code cannot show as text: a Word file, a member of an archive, a file as git has it.
import * as vscode from 'vscode';
import type { Span } from '../core/detection/report';
import { FiligreeError } from '../core/errors';
import type { Origin } from '../core/export/origin';
import type { Reopened, ReopenRequest } from '../scan/reopen';
import type { WorkerClient } from '../worker/client';

const SCHEME = 'filigree-text';

export interface TextCopy extends Reopened {
  readonly origin: Origin;
}

const copies = new Map<string, TextCopy>();

/** So that a check of a copy speaks of the file that it was made from. */
export function copyAt(uri: vscode.Uri): TextCopy | undefined {
  return uri.scheme === SCHEME ? copies.get(uri.toString()) : undefined;
}

export class TextCopies implements vscode.Disposable {
  private readonly refreshed = new vscode.EventEmitter<vscode.Uri>();
  private readonly listeners = vscode.Disposable.from(
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
      onDidChange: this.refreshed.event,
      provideTextDocumentContent: async (uri) => (copyAt(uri) ?? (await this.restore(uri))).text,
    }),
    vscode.workspace.onDidCloseTextDocument(({ uri, isClosed }) => isClosed && copies.delete(uri.toString())),
  );

  constructor(private readonly worker: WorkerClient) {}

  /** `span` is where the request's `readableAt` lies in the copy. */
  async make(request: ReopenRequest): Promise<{ uri: vscode.Uri; span?: Span }> {
    const { origin, encoding, blob, readableAt } = request;
    const copy = { ...(await this.worker.call('reopen', request)), origin };
    const file = vscode.Uri.file([origin.patch ?? [], origin.path, origin.members ?? []].flat().join('/'));
    const kind = [
      blob?.id,
      origin.patch && (origin.commit ?? 'patch'),
      origin.members && 'member',
      readableAt && 'text',
    ];
    const fragment = kind.filter(Boolean).join('-');
    const suffix = fragment && copy.file.format === 'text' ? '' : '.txt';
    return {
      uri: this.keep(file.with({ scheme: SCHEME, path: file.path + suffix, query: encoding, fragment }), copy),
      span: copy.span,
    };
  }

  /** For the left side of a file that is new. */
  empty(origin: Origin): vscode.Uri {
    const uri = vscode.Uri.file(origin.path).with({ scheme: SCHEME, fragment: 'empty' });
    return this.keep(uri, { origin, text: '', file: { format: 'text' } });
  }

  dispose(): void {
    this.listeners.dispose();
  }

  private keep(uri: vscode.Uri, copy: TextCopy): vscode.Uri {
    copies.set(uri.toString(), copy);
    this.refreshed.fire(uri);
    return uri;
  }

  /** A tab outlives its window. Only a whole file can be found again from its address. */
  private async restore(uri: vscode.Uri): Promise<TextCopy> {
    if (uri.fragment) throw new FiligreeError('bad-input', 'This copy is gone. Check the file again to see it.');
    const origin = { path: vscode.Uri.file(uri.path.replace(/\.txt$/, '')).fsPath };
    const copy = { ...(await this.worker.call('reopen', { origin, encoding: uri.query || undefined })), origin };
    copies.set(uri.toString(), copy);
    return copy;
  }
}
