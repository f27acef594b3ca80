// The child process. It scores here and runs the model on a thread, so that a forward pass never holds up scoring.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { openPart, openText } from '../check/open-document';
import { inSource } from '../core/detection/views';
import { evidenceByWord } from '../core/detection/word-evidence';
import { fromFailure } from '../core/errors';
import { hasFinding, locateReport } from '../core/export/located-report';
import { readEvidence } from '../core/keys/variants';
import { suggestFields } from '../formats/records/stream';
import { pickWordings } from '../marking/pick';
import { findProse } from '../marking/prose/find-prose';
import { recordTexts } from '../record/record-texts';
import { type Embed, modelFor } from '../record/embedder';
import { Checker } from '../scan/checker';
import { reopen } from '../scan/reopen';
import { scan } from '../scan/scan';
import { countRecord, emptyTally, type ScanProgress } from '../scan/scan-protocol';
import { openLog } from '../sources/records';
import { openKey } from '../tokenizers/tokenizer-folder';
import { serveCalls } from './call-server';
import { resultOfCheck } from './check-result';
import { DocumentScorer } from './document-scorer';
import { type Event, MESSAGE_METHODS, type Request } from './protocol';

// A normal exit would wait for a forward pass, or for ever on a hung driver. Nothing here needs saving.
const leave = (): void => void process.kill(process.pid, 'SIGKILL');
const send = (event: Event): void => void process.send?.(event, (error: Error | null) => error && leave());

const scorer = new DocumentScorer();
const serve = serveCalls(
  {
    check: (request) => scorer.check(request),
    checkPart: async ({ source, keys, options, record }, { signal }) =>
      resultOfCheck(await openPart(source), keys, options, { record, embed: embedUntil(signal) }),
    measure: async (source) => (await openPart(source)).readable.text.length,
    wordEvidence: async ({ source, key, variant, view: name }) => {
      const view = (await openPart(source)).views.named(name);
      return evidenceByWord(inSource(readEvidence(openKey(key), view.subject, variant), view));
    },
    locate: async ({ origin, source, found }) => locateReport(origin, await openText(source), found),
    detect: ({ text, name, ...settings }, { signal }) =>
      new Checker(settings, { embed: embedUntil(signal) }).reportOnInput(text, name),
    record: ({ writings, embedder, ...destination }, { signal }) =>
      recordTexts(destination, writings, { model: modelFor(embedder, embedUntil(signal)) }),
    findProse,
    pickWordings: (request, { signal }) => pickWordings(request, signal),
    planCopies: async (request) => (await import('../copies/plan')).planCopies(request),
    makeCopies: async (request, { signal }) => (await import('../copies/make')).makeCopies(request, signal),
    trace: async (request) => (await import('../copies/trace')).traceLeak(request),
    suggestFields: ({ log, encoding }) => suggestFields(openLog(log, encoding)),
    reopen,
    scan: async (request, { signal, report }) => {
      const tally = emptyTally();
      const reportRecords = ({ outcomes }: ScanProgress): void => {
        for (const outcome of outcomes) countRecord(tally, outcome);
        report({
          tally,
          outcomes: outcomes.filter((each) => each.kind !== 'report' || hasFinding(each.report) || each.report.unread),
        });
      };
      // Batches of files vary from run to run, and a client that runs a scan again counts the events to skip.
      const reportFiles = ({ outcomes, total }: ScanProgress): void =>
        outcomes.length > 0
          ? outcomes.forEach((each) => report({ outcomes: [each], total }))
          : report({ outcomes, total });
      const checker = request.record?.embedder && new Checker(request, { embed: embedUntil(signal) });
      await scan(request, request.field === undefined ? reportFiles : reportRecords, signal, checker);
      return undefined;
    },
  },
  send,
);

const threads = new Map<string, Worker>();

function threadNamed(name: string): Worker {
  const thread = threads.get(name) ?? new Worker(join(__dirname, `${name}-thread.js`)).on('message', passOn);
  threads.set(name, thread);
  return thread;
}

/** This thread's own calls to the model thread. Their ids are below 0, and those of the parent's are not. */
const ownCalls = new Map<number, (event: Event) => void>();
let lastOwnId = 0;

function passOn(event: Event): void {
  ((event.type !== 'model' && ownCalls.get(event.id)) || send)(event);
}

function embedUntil(signal: AbortSignal): Embed {
  return (spec, sentences) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const id = --lastOwnId;
      const post = (request: Request): void => threadNamed('model').postMessage(request);
      const cancel = (): void => post({ type: 'cancel', id });
      signal.addEventListener('abort', cancel);
      ownCalls.set(id, (event) => {
        ownCalls.delete(id);
        signal.removeEventListener('abort', cancel);
        if (event.type === 'done') resolve(event.output as Float32Array[]);
        if (event.type === 'failed') reject(fromFailure(event.failure));
      });
      post({ type: 'call', id, method: 'embed', input: { spec, sentences } });
    });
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
