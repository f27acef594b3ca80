// Messages in files, which are text or audio by their content.
import { FiligreeError } from '../core/errors';
import { noKeyError } from '../core/keys/key';
import { readSource } from '../formats/read';
import { audioCapacity, embedAudio, isAudioFile, readAudio } from './audio';
import type { Watch } from './audio/progress';
import { keyLabels, messagesInText } from './messages-in-text';
import { requireCarriesMessages } from './seal';
import type { Target } from './text';
import { findCarriers, removalEdits } from './text/carriers';
import { applyEdits } from './text/edits';
import { hasRoom, insertWatermark } from './textwatermark';
import { ENCODED } from './wording';
import type {
  CapacityRequest,
  EmbedRequest,
  FileCapacity,
  FileEmbedding,
  FileMessages,
  Input,
  ReadRequest,
  RemoveRequest,
  SavedText,
  Warned,
} from './requests';
import { openTextFile, readAnyText } from './text-file';

/** Its parsers are set up only when there is a text to mark. */
export const loadTextEmbedder = (): Promise<typeof import('./text')> => import('./text');

/** Also refuses a format that is meant for the other medium. */
async function isAudio({ input, classic, params }: CapacityRequest): Promise<boolean> {
  const audio = input.bytes === undefined && (await isAudioFile(input.path));
  if (audio && params)
    throw new FiligreeError('bad-input', `${input.path} is audio, and textwatermark marks only text. Use a key.`);
  if (!audio && classic)
    throw new FiligreeError(
      'bad-input',
      `${input.path} is not audio, which the classic method needs. Leave its settings out.`,
    );
  return audio;
}

async function withWarnings<const T>(work: (onWarning: Watch['onWarning']) => Promise<T>): Promise<T & Warned> {
  const warnings: string[] = [];
  const result = await work((sentence) => warnings.push(sentence));
  return { ...result, ...(warnings.length > 0 && { warnings }) };
}

function targetOf({ path, bytes, languageId }: Input): Target {
  return languageId === undefined && bytes === undefined ? { fileName: path } : { languageId };
}

export async function capacityOfFile(request: CapacityRequest, { signal }: Watch): Promise<FileCapacity> {
  const { input, classic, params } = request;
  if (await isAudio(request))
    return withWarnings(async (onWarning) => ({
      medium: 'audio',
      ...(await audioCapacity(input.path, { classic, signal, onWarning })),
    }));
  const { text } = await openTextFile(input);
  return params
    ? { medium: 'textwatermark', fits: hasRoom(text, params) }
    : { medium: 'text', ...(await loadTextEmbedder()).capacityOf(text, targetOf(input)) };
}

export async function embedInFile(request: EmbedRequest, watch: Watch): Promise<FileEmbedding> {
  const { input, output, message, key, classic, params } = request;
  const audio = await isAudio(request);
  if (params) {
    const file = await openTextFile(input);
    return { medium: 'textwatermark', ...(await file.save(insertWatermark(file.text, message, params), output)) };
  }
  if (!key) throw noKeyError();
  requireCarriesMessages(key);
  if (audio) {
    if (output.path === undefined)
      throw new FiligreeError('bad-input', 'Audio is read back from its file, so it cannot go to a pipe. Name a file.');
    const { path, overwriteInput } = output;
    return withWarnings(async (onWarning) => ({
      medium: 'audio',
      ...(await embedAudio(input.path, path, key, Buffer.from(message), {
        ...watch,
        classic,
        overwriteInput,
        onWarning,
      })),
    }));
  }
  const file = await openTextFile(input);
  const { insertions, packetsNeeded } = (await loadTextEmbedder()).embedMessage(
    file.text,
    message,
    key,
    targetOf(input),
  );
  return {
    medium: 'text',
    packets: insertions.length,
    packetsNeeded,
    ...(await file.save(applyEdits(file.text, insertions), output)),
  };
}

export async function readFromFile(request: ReadRequest, watch: Watch): Promise<FileMessages> {
  const { input, keys, classic, params } = request;
  keys.forEach(requireCarriesMessages);
  if (!(await isAudio({ input, params }))) {
    const { text, readable, unread } = await readAnyText(input);
    return {
      ...messagesInText(text, keys, params, readable),
      warnings: unread?.map((sentence) => `${input.path}: ${sentence}`),
    };
  }
  const { found, warnings } = await withWarnings(async (onWarning) => ({
    found: await readAudio(input.path, keys, { ...watch, classic, onWarning }),
  }));
  const messages = found.map(({ message, method, key, rawBitErrorRate }) => ({
    message: message.toString(),
    method,
    ...keyLabels(key),
    rawBitErrorRate,
  }));
  return { medium: 'audio', messages, carriers: 0, warnings };
}

export async function removeFromFile({
  input,
  output,
}: RemoveRequest): Promise<SavedText & { readonly carriers: number }> {
  if (await isAudio({ input }))
    throw new FiligreeError(
      'bad-input',
      `${input.path} is audio, from which a message cannot be removed. Use the unmarked recording.`,
    );
  const file = await openTextFile(input);
  const carriers = findCarriers(file.text);
  if (
    carriers.length === 0 &&
    findCarriers((await readSource({ text: file.text, name: input.path })).readable.text).length > 0
  )
    throw new FiligreeError('bad-input', `${input.path} ${ENCODED}`);
  return { carriers: carriers.length, ...(await file.save(applyEdits(file.text, removalEdits(carriers)), output)) };
}
