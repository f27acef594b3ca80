// The child's thread for messages. Its parsers and decoders are large, so it starts only when a call needs it.
import { parentPort } from 'node:worker_threads';
import { openPart } from '../check/open-document';
import { capacityOfFile, embedInFile, loadTextEmbedder, readFromFile, removeFromFile } from '../messages/message-files';
import { messagesInText } from '../messages/messages-in-text';
import { type Handlers, serveCalls } from './call-server';
import type { MESSAGE_METHODS } from './protocol';

const handlers: Required<Pick<Handlers, (typeof MESSAGE_METHODS)[number]>> = {
  capacityOfText: async ({ text, target }) => (await loadTextEmbedder()).capacityOf(text, target),
  embedInText: async ({ text, message, key, target }) =>
    (await loadTextEmbedder()).embedMessage(text, message, key, target),
  readFromText: async ({ source, keys, params }) => {
    const { views, readable } = await openPart(source);
    return messagesInText(views.sourceText, keys, params, readable);
  },
  capacityOfFile: (request, { signal }) => capacityOfFile(request, { signal }),
  embedInFile: (request, { signal, report }) => embedInFile(request, { signal, onProgress: report }),
  readFromFile: (request, { signal, report }) => readFromFile(request, { signal, onProgress: report }),
  removeFromFile,
};

parentPort?.on(
  'message',
  serveCalls(handlers, (event) => parentPort?.postMessage(event)),
);
