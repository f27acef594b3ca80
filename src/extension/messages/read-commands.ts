import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { inertLine } from '../../core/text/escapes';
import type { FileMessage, Format } from '../../messages/files/requests';
import { carriesMessages } from '../../messages/seal';
import { findCarriers, removalEdits } from '../../messages/text/carriers';
import { describeStage, ENCODED, UNREADABLE } from '../../messages/wording';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyStore } from '../keys/key-store';
import { type Actions, notify, runCommand, withProgress } from '../notifications';
import { settings } from '../settings';
import { chooseCover, chooseParams, type Cover, editText, openTextOf, sourceOf } from './cover';

interface Services {
  readonly worker: WorkerClient;
  readonly keys: KeyStore;
  readonly current: CurrentEditor;
}

export function registerReadCommands(
  command: RegisterCommand,
  { worker, keys: store, current }: Services,
): vscode.Disposable {
  async function read(cover: Cover, { params }: Format): Promise<void> {
    const keys = params ? [] : (await store.ring()).keys.filter(carriesMessages);
    const {
      messages,
      carriers,
      medium,
      warnings = [],
    } = 'document' in cover
      ? await worker.call('readFromText', { source: sourceOf(cover), keys, params })
      : await withProgress(`Reading ${cover.name}`, (signal, report) =>
          worker.call(
            'readFromFile',
            { input: cover.input, keys, params, classic: settings.classicAudio() },
            { signal, onProgress: (progress) => report(progress.fraction, describeStage(progress)) },
          ),
        );
    for (const warning of warnings) notify('warning', warning);
    for (const found of messages) showMessage(cover.name, found);
    if (messages.length > 0) return;
    const actions: Actions =
      params || medium === 'audio' ? {} : { 'Try textwatermark': runCommand('filigree.readTextwatermark', cover) };
    notify(
      'info',
      `${cover.name}: no message was found${params ? '' : ' under your keys'}.${carriers > 0 && !params ? ` ${UNREADABLE}` : ''}`,
      actions,
    );
  }

  async function remove(): Promise<void> {
    const whole = current.requireWhole();
    const { editor } = current;
    const covers =
      editor?.selection.isEmpty === false
        ? [openTextOf(editor)]
        : whole.documents.map((document) => openTextOf({ document, selection: new vscode.Selection(0, 0, 0, 0) }));
    const found = covers.map((cover) => ({ cover, runs: findCarriers(cover.text, cover.range) }));
    const runs = found.flatMap((each) => each.runs);
    if (runs.length === 0 && covers.length === 1) {
      const { carriers } = await worker.call('readFromText', { source: sourceOf(covers[0]), keys: [] });
      if (carriers > 0) return notify('warning', `${covers[0].name} ${ENCODED}`);
    }
    if (runs.length === 0)
      return notify(
        'info',
        `${covers.length === 1 ? covers[0].name : whole.name} holds no hidden message of Filigree's.`,
      );
    for (const each of found) if (each.runs.length > 0) await editText(each.cover, removalEdits(each.runs));
    notify('info', `Removed the hidden message from ${plural(runs.length, 'place')}.`);
  }

  return vscode.Disposable.from(
    command('readMessage', async (given?: unknown) => read(await chooseCover(given, current, 'Read Message'), {})),
    command('readTextwatermark', async (cover: Cover) => read(cover, { params: await chooseParams() })),
    command('removeMessage', remove),
  );
}

function showMessage(subject: string, { message, key }: FileMessage): void {
  const source = key === undefined ? "in textwatermark's format, which has no checksum" : `under the key "${key}"`;
  notify('info', `${subject} carries the message "${inertLine(message)}", ${source}.`, {
    Copy: () => vscode.env.clipboard.writeText(message),
  });
}
