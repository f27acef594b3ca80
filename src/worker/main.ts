// The child process. It scores here and runs the model on a thread, so that a forward pass never holds up scoring.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { check } from '../check/check';
import { asTokenIds, openText } from '../check/open-document';
import { inSource } from '../core/detection/views';
import { evidenceByWord } from '../core/detection/word-evidence';
import { hasFinding, locateReport } from '../core/export/located-report';
import { readEvidence } from '../core/keys/variants';
import { readSource } from '../formats/read';
import { suggestFields } from '../formats/records/stream';
import { pickWordings } from '../marking/pick';
import { hiddenMessagesIn } from '../messages/text/read';
import { scanFiles } from '../scan/scan-files';
import { countRecord, emptyTally, type FileOutcome } from '../scan/scan-protocol';
import { openLog, scanRecords } from '../scan/scan-records';
import { openKey } from '../tokenizers/tokenizer-folder';
import { serveCalls } from './call-server';
import { openPart, resultOfCheck } from './check-result';
import { DocumentScorer } from './document-scorer';
import { type Event, MESSAGE_METHODS, type Request } from './protocol';

// A normal exit would wait for a forward pass, or for ever on a hung driver. Nothing here needs saving.
const leave = (): void => void process.kill(process.pid, 'SIGKILL');
const send = (event: Event): void => void process.send?.(event, (error: Error | null) => error && leave());

const scorer = new DocumentScorer();
const serve = serveCalls(
  {
    check: (request) => scorer.check(request),
    checkPart: async ({ source, keys, options }) => resultOfCheck(await openPart(source), keys, options),
    measure: async (source) => (await openPart(source)).readable.text.length,
    wordEvidence: async ({ source, key, variant, view: name }) => {
      const view = (await openPart(source)).views.named(name);
      return evidenceByWord(inSource(readEvidence(openKey(key), view.subject, variant), view));
    },
    locate: async ({ name, languageId, document, report, keys }) => {
      const read = await readSource({ text: document.text, name, languageId });
      return locateReport(name, { ...read, ...document }, report, hiddenMessagesIn(document.text, keys, read.readable));
    },
    detect: async ({ text, name = '-', ids, keys, options }) => {
      const document = await openText({ text, name });
      const found = await check(ids ? asTokenIds(document, '`ids`') : document, { keys: keys.map(openKey), options });
      return locateReport(name, document, found, found.messages);
    },
    pickWordings: (request, { signal }) => pickWordings(request, signal),
    suggestFields: (target) => suggestFields(openLog(target)),
    scanRecords: async (request, { signal, report }) => {
      const tally = emptyTally();
      const onOutcomes = (outcomes: readonly FileOutcome[]): void => {
        for (const outcome of outcomes) countRecord(tally, outcome);
        report({
          tally,
          outcomes: outcomes.filter((outcome) => outcome.kind !== 'report' || hasFinding(outcome.report)),
        });
      };
      await scanRecords(request, onOutcomes, signal);
      return undefined;
    },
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
