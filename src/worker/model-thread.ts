// The child's model thread: the only place where native code loads. It lives as long as the child does.
import { parentPort } from 'node:worker_threads';
import { freeChoicesIn } from '../check/deep';
import { openPart } from '../check/open-document';
import { readAhead } from '../core/generation/generate';
import type { RuledOut } from '../engines/local/devices';
import { loadLocalEngine } from '../engines/local/local-engine';
import { loadSentenceModel } from '../engines/local/sentence-model';
import type { Embed } from '../record/embedder';
import { Checker } from '../scan/checker';
import { scan } from '../scan/scan';
import { serveCalls } from './call-server';
import { resultOfCheck } from './check-result';
import { ModelKeeper } from './model-keeper';
import { Writers } from './model-writers';
import type { Event, ModelState, Request } from './protocol';

const send = (event: Event): void => parentPort?.postMessage(event);

const awaitingAnswer: ((ruledOut: RuledOut) => void)[] = [];
function announce(state: ModelState): Promise<RuledOut> {
  send({ type: 'model', state });
  return new Promise((resolve) => awaitingAnswer.push(resolve));
}

let writerState: ModelState = { phase: 'unloaded' };
const keeper = new ModelKeeper(loadLocalEngine, (state) => announce((writerState = state)));
// The front end hears of the sentence model only while it loads, when a GPU's trial may have to be ended.
const embedders = new ModelKeeper(loadSentenceModel, (state) =>
  announce(state.phase === 'loading' ? state : writerState),
);
const embedUntil =
  (signal: AbortSignal): Embed =>
  (spec, sentences) =>
    embedders.use(spec, signal, (model) => model.embed(sentences, signal));
const writers = new Writers(keeper);

const serve = serveCalls(
  {
    deepCheck: async ({ source, keys, options, record, ...call }, { signal, report }) => {
      const opened = await openPart(source);
      const reading = { name: source.name ?? 'The text', keys, before: opened.before, signal, onProgress: report };
      const freeChoices = await keeper.use(call, signal, (engine) => freeChoicesIn(engine, opened, reading));
      return resultOfCheck(opened, keys, { ...options, freeChoices }, { record, embed: embedUntil(signal) });
    },
    deepScan: ({ request, ...call }, { signal, report }) =>
      keeper.use(call, signal, async (engine) => {
        const checker = new Checker(request, {
          deepen: (opened, name) => {
            const onProgress = (fraction: number): void => report({ name, fraction });
            return freeChoicesIn(engine, opened, { name, keys: request.keys, signal, onProgress });
          },
          embed: embedUntil(signal),
        });
        await scan(request, report, signal, checker);
        return undefined;
      }),
    embed: ({ spec, sentences }, { signal }) => embedUntil(signal)(spec, sentences),
    prepare: (spec, { signal }) => writers.prepare(spec, signal),
    readAhead: ({ prompt, maxTokens, ...call }, { signal }) =>
      keeper.use(call, signal, (engine) => readAhead(engine, prompt, maxTokens, signal)),
    generate: (call, { signal, report }) => writers.write(call, { signal, onText: report }),
    generateTokens: (call, { signal, report }) => writers.write(call, { signal, onToken: report }),
    // The lab runs beside the model, so that a custom scheme and the engine's scores are in one thread.
    lab: async (call, { signal, report }) => {
      const { runLab } = await import('../lab/run/run');
      const writer = await writers.open(call.writer, signal);
      const judge = call.judge ? await writers.open(call.judge, signal) : writer;
      return runLab(call.plan, writer, judge, {
        signal,
        onProgress: report,
        onWarning: (warning) => report({ warning }),
      });
    },
  },
  send,
);

parentPort?.on('message', (request: Request) => {
  if (request.type === 'model-state-seen') awaitingAnswer.shift()?.(request.ruledOut);
  else serve(request);
});
