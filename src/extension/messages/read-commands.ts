import * as vscode from 'vscode';
import { inertLine } from '../../core/text/escapes';
import type { FileMessage, Format } from '../../messages/requests';
import { carriesMessages } from '../../messages/seal';
import { describeStage, UNREADABLE } from '../../messages/wording';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyStore } from '../keys/key-store';
import { type Actions, notify, runCommand, withProgress } from '../notifications';
import { settings } from '../settings';
import { chooseCover, chooseParams, type Cover, sourceOf } from './cover';
import { removeMessage } from './remove-command';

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

  return vscode.Disposable.from(
    command('readMessage', async (given?: unknown) => read(await chooseCover(given, current, 'Read Message'), {})),
    command('readTextwatermark', async (cover: Cover) => read(cover, { params: await chooseParams() })),
    command('removeMessage', (given?: unknown) => removeMessage(worker, current, given)),
  );
}

function showMessage(subject: string, { message, key }: FileMessage): void {
  const source = key === undefined ? "in textwatermark's format, which has no checksum" : `under the key "${key}"`;
  notify('info', `${subject} carries the message "${inertLine(message)}", ${source}.`, {
    Copy: () => vscode.env.clipboard.writeText(message),
  });
}
