import { join, parse } from 'node:path';
import * as vscode from 'vscode';
import { FiligreeError } from '../../core/errors';
import type { Key } from '../../core/keys/key';
import type { AudioProgress } from '../../messages/audio';
import type { FileCapacity, FileEmbedding, Format, Input } from '../../messages/requests';
import type { Target } from '../../messages/text';
import { hasRoom, insertWatermark } from '../../messages/textwatermark';
import { describeCapacity, describeEmbedding, describeStage, FRAGILE } from '../../messages/wording';
import type { WorkerClient } from '../../worker/client';
import type { RegisterCommand } from '../commands';
import type { CurrentEditor } from '../current-editor';
import type { KeyServices } from '../keys/key-import';
import { keyForMessages } from '../keys/writing-key';
import { notify, withProgress } from '../notifications';
import { askWhereToSave } from '../save-dialog';
import { settings } from '../settings';
import { askForMessage } from './ask-message';
import { chooseCover, chooseParams, type Cover, editText, type OpenText } from './cover';

interface Services {
  readonly worker: WorkerClient;
  readonly keys: KeyServices;
  readonly current: CurrentEditor;
}

interface Job extends Format {
  readonly message: string;
  readonly key: Key | undefined;
}

export function registerEmbedMessage(command: RegisterCommand, { worker, keys, current }: Services): vscode.Disposable {
  async function embed(cover: Cover, format: Format): Promise<void> {
    const capacity = await capacityOf(worker, cover, format);
    if (capacity.medium === 'text' && capacity.hasCarriers) {
      throw new FiligreeError(
        'bad-input',
        `${cover.name} already carries a message, or part of one. Run "Filigree: Remove Message" first.`,
      );
    }
    const key = format.params ? undefined : await keyForMessages(keys);
    const isAudio = capacity.medium === 'audio';
    const message = await askForMessage({
      prompt:
        describeCapacity(capacity) +
        (key ? ` The key "${key.name}" will read it.` : '') +
        (isAudio ? '' : ` ${FRAGILE}`),
      // With no room at all, the child's refusal says what is lacking.
      capacity: 'bytes' in capacity && capacity.bytes > 0 ? capacity.bytes : undefined,
      otherFormat:
        format.params || format.classic ? undefined : isAudio ? 'Use the Classic Method' : "Use textwatermark's Format",
    });
    if (message === undefined)
      return embed(cover, isAudio ? { classic: settings.classicAudio() } : { params: await chooseParams() });
    const job = { ...format, message, key };
    notify(
      'info',
      describeEmbedding(
        'input' in cover
          ? await embedInCopy(worker, cover.input, isAudio, job)
          : await embedInPlace(worker, cover, job),
      ),
    );
  }

  return command('embedMessage', async (given?: unknown) => {
    const cover = await chooseCover(given, current, 'Embed Message');
    if ('document' in cover) requireSavesAsUnicode(cover.document);
    await embed(cover, {});
  });
}

function targetOf({ document, range }: OpenText): Target {
  return {
    languageId: document.languageId,
    fileName: document.isUntitled ? undefined : document.fileName,
    selection: range,
  };
}

async function capacityOf(worker: WorkerClient, cover: Cover, format: Format): Promise<FileCapacity> {
  if ('input' in cover) return worker.call('capacityOfFile', { input: cover.input, ...format });
  const { text, range } = cover;
  if (format.params)
    return { medium: 'textwatermark', fits: hasRoom(text.slice(range.start, range.end), format.params) };
  return { medium: 'text', ...(await worker.call('capacityOfText', { text, target: targetOf(cover) })) };
}

/** Saving would turn each carrier into a question mark. */
function requireSavesAsUnicode(document: vscode.TextDocument): void {
  // Older versions of VS Code do not tell a document's own encoding.
  const encoding = (document as { encoding?: string }).encoding ?? settings.legacyEncoding() ?? 'utf8';
  if (encoding.startsWith('utf')) return;
  throw new FiligreeError(
    'bad-input',
    `The encoding ${encoding} cannot hold a message. Use "Change File Encoding" to save the document as UTF-8.`,
  );
}

async function embedInPlace(
  worker: WorkerClient,
  cover: OpenText,
  { message, key, params }: Job,
): Promise<FileEmbedding> {
  const { text, range } = cover;
  if (params) {
    await editText(cover, [{ ...range, text: insertWatermark(text.slice(range.start, range.end), message, params) }]);
    return { medium: 'textwatermark' };
  }
  const { insertions, packetsNeeded } = await worker.call('embedInText', {
    text,
    message,
    key: key as Key,
    target: targetOf(cover),
  });
  await editText(cover, insertions);
  return { medium: 'text', packets: insertions.length, packetsNeeded };
}

/** The save dialog asks before it replaces a file, and that goes for the input too. */
async function embedInCopy(worker: WorkerClient, input: Input, isAudio: boolean, job: Job): Promise<FileEmbedding> {
  const { dir, name, ext } = parse(input.path);
  const defaultUri = vscode.Uri.file(join(dir, `${name}.marked${isAudio ? '.wav' : ext}`));
  const path = (await askWhereToSave({ title: 'Save the Marked Copy', defaultUri })).fsPath;
  return withProgress('Embedding the message', (signal, report) => {
    const onProgress = (progress: AudioProgress): void =>
      report(
        (['checking', 'embedding', 'verifying'].indexOf(progress.stage) + progress.fraction) / 3,
        describeStage(progress),
      );
    return worker.call(
      'embedInFile',
      { ...job, input, output: { path, overwriteInput: true } },
      { signal, onProgress },
    );
  });
}
