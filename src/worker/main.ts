// The child process. It scores here and runs the model on a thread, so that a forward pass never holds up scoring.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { examine } from '../core/detection/detect';
import { wordShades } from '../core/detection/shades';
import { readEvidence } from '../core/keys/variants';
import { Subject } from '../core/schemes/scheme';
import { parseTokenIds } from '../core/text/tokens/tokens';
import { openKey } from '../engines/tokenizers/tokenizer-folder';
import { serveCalls } from './call-server';
import { DocumentScorer } from './document-scorer';
import { type Event, MESSAGE_METHODS, type Request } from './protocol';
import { scanFiles } from './scan/scan-files';

// A normal exit would wait for a forward pass, or for ever on a hung driver. Nothing here needs saving.
const leave = (): void => void process.kill(process.pid, 'SIGKILL');
const send = (event: Event): void => void process.send?.(event, (error: Error | null) => error && leave());

const scorer = new DocumentScorer();
const serve = serveCalls(
  {
    check: (request) => scorer.check(request),
    shade: ({ text, key, variant }) => wordShades(readEvidence(openKey(key), new Subject(text), variant)),
    detect: ({ text, ids, keys, options }) =>
      examine(new Subject(text, undefined, ids ? parseTokenIds(text, '`ids`') : undefined), keys.map(openKey), options)
        .report,
    scan: async (request, { signal, report }) => {
      await scanFiles(request, (outcome, total) => report({ outcome, total }), signal);
      return undefined;
    },
  },
  send,
);

const threads = new Map<string, Worker>();

function threadNamed(name: string): Worker {
  const thread = threads.get(name) ?? new Worker(join(__dirname, `${name}-thread.js`)).on('message', send);
  threads.set(name, thread);
  return thread;
}

process.on('message', (request: Request) => {
  if (request.type === 'forget') return scorer.forget(request.uri);
  if (serve(request)) return;
  if (request.type !== 'call') return threads.forEach((thread) => thread.postMessage(request));
  threadNamed(MESSAGE_METHODS.some((method) => method === request.method) ? 'message' : 'model').postMessage(request);
});
process.on('disconnect', leave);
// These can reach the whole process group, and the parent decides what they mean.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
if (!process.connected) leave();
