import { posix } from 'node:path';
import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { findCarriers, removalEdits } from '../../messages/text/carriers';
import { ENCODED } from '../../messages/wording';
import type { WorkerClient } from '../../worker/client';
import type { CurrentEditor } from '../current-editor';
import { notify, runCommand } from '../notifications';
import { WholeDocument } from '../whole-document';
import { editText, fileInCustomEditor, type OpenText, openTextOf, sourceOf } from './cover';

/** Takes the carriers out of the selection, or else out of the whole document, and says what is left. */
export async function removeMessage(worker: WorkerClient, current: CurrentEditor, given?: unknown): Promise<void> {
  if (given instanceof WholeDocument) return removeFrom(worker, given);
  const shown = fileInCustomEditor();
  if (shown && !current.isPreview) return explainFile(shown);
  const whole = current.requireWhole();
  const { editor } = current;
  return removeFrom(worker, whole, editor?.selection.isEmpty === false ? openTextOf(editor) : undefined);
}

async function removeFrom(worker: WorkerClient, whole: WholeDocument, selection?: OpenText): Promise<void> {
  let removed = 0;
  for (const cover of selection ? [selection] : textsOf(whole)) {
    const runs = findCarriers(cover.text, cover.range);
    if (runs.length > 0) await editText(cover, removalEdits(runs));
    removed += runs.length;
  }
  const done =
    removed > 0
      ? `Removed the hidden message from ${plural(removed, 'place')}${selection ? ' in the selection' : ''}.`
      : `${selection?.name ?? whole.name} holds no hidden message of Filigree's.`;

  const texts = textsOf(whole);
  const left = texts.flatMap(({ text }) => findCarriers(text)).length;
  if (left > 0) {
    return notify('warning', `${done} The rest of ${whole.name} still carries one, in ${plural(left, 'place')}.`, {
      'Remove Everywhere': runCommand('filigree.removeMessage', whole),
    });
  }
  for (const text of texts) {
    const { carriers } = await worker.call('readFromText', { source: sourceOf(text), keys: [] });
    if (carriers > 0) return notify('warning', `${removed > 0 ? `${done} ` : ''}${whole.name} ${ENCODED}`);
  }
  notify('info', done);
}

function textsOf({ documents }: WholeDocument): OpenText[] {
  return documents.map((document) => openTextOf({ document, selection: new vscode.Selection(0, 0, 0, 0) }));
}

function explainFile(uri: vscode.Uri): void {
  const cure = /\.(wav|mp3|flac|og[ag])$/i.test(uri.path)
    ? 'is a recording. A message is part of its sound, and Filigree cannot take it out. Use the unmarked recording.'
    : 'is not open as text, and a message can be removed only from text. Reopen it in the text editor, or remove the message from its source.';
  notify('info', `${posix.basename(uri.path)} ${cure}`, { 'Read Message': runCommand('filigree.readMessage', uri) });
}
