import type * as vscode from 'vscode';
import { chatWriter } from '../../marking/chat-writer';
import { openKey } from '../../tokenizers/tokenizer-folder';
import type { WriteRequest, Written } from '../../worker/protocol';
import { nameOf } from '../current-editor';
import type { Role } from '../models/roles';
import { settings } from '../settings';
import { type MarkServices, markSettings, pickIn } from './mark-text';

/** A `Writer` as the editor reaches it, in the child or here. */
export interface OpenWriter {
  /** The settings that bear on its warnings. */
  readonly section: string;
  write(
    request: WriteRequest['request'],
    hooks: { readonly signal: AbortSignal; readonly onProgress: (piece: string) => void },
  ): Promise<Written>;
}

/** The writer that the settings name. Nothing after this asks whether it is a model, a server or a chat model. */
export async function openWriter(
  { models, chats, worker }: MarkServices,
  role: Role,
  document: vscode.TextDocument,
  stop: AbortSignal,
): Promise<OpenWriter> {
  if (role === 'prose' && settings.chat().writes) {
    const writer = chatWriter(
      await chats.open(),
      { name: nameOf(document), languageId: document.languageId, ...markSettings() },
      pickIn(worker),
    );
    return {
      section: 'filigree.chat',
      write: ({ key, ...request }, { signal, onProgress }) =>
        writer.write({ ...request, key: key && openKey(key) }, { signal, onText: onProgress }),
    };
  }
  const writer = await models.writer(role, stop);
  return {
    section: 'filigree.sampling',
    write: (request, hooks) => worker.call('generate', { writer, request, options: settings.detectOptions() }, hooks),
  };
}
