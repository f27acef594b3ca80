import { requireTextSize } from '../../core/limits';
import type { WorkerClient } from '../../worker/client';
import type { Analysis, CheckRequest, TextEdit } from '../../worker/protocol';
import type { WholeDocument } from '../whole-document';

/** Past this, sending the text again is cheaper than replaying edits. */
const MAX_EDITS = 64;

/** Checks one document in the child, sending only the edits since the last check. */
export class DocumentChecker {
  private unsent: { readonly baseVersion: number; readonly edits: TextEdit[] } | undefined;

  constructor(
    private readonly worker: WorkerClient,
    private readonly document: WholeDocument,
  ) {}

  noteEdits(edits: readonly TextEdit[]): void {
    if (this.unsent && this.unsent.edits.length + edits.length <= MAX_EDITS) this.unsent.edits.push(...edits);
    else this.resendAll();
  }

  /** For a change that comes with no edits, such as a switch of line ends. */
  resendAll(): void {
    this.unsent = undefined;
  }

  /** The edits made since the last check was sent, if that was of `version` and they are all known. */
  editsSince(version: number): readonly TextEdit[] | undefined {
    return this.unsent?.baseVersion === version ? this.unsent.edits : undefined;
  }

  async check(question: Pick<CheckRequest, 'keys' | 'options' | 'record'>): Promise<Analysis> {
    const { uri, version, reading } = this.document;
    const content: CheckRequest['content'] = this.unsent ?? { text: this.document.getText() };
    if ('text' in content) requireTextSize(content.text.length, 'This document');
    this.unsent = { baseVersion: version, edits: [] };
    const analysis = await this.worker.call('check', {
      uri: uri.toString(),
      version,
      ...reading,
      content,
      ...question,
    });
    if (analysis) return analysis;
    // The child restarted, or dropped its copy.
    this.resendAll();
    return this.check(question);
  }

  dispose(): void {
    this.worker.forget(this.document.uri.toString());
  }
}
