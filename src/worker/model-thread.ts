// The child's model thread: the only place where native code loads. It lives as long as the child does.
import { parentPort } from 'node:worker_threads';
import { checkDeepSize, findFreeChoices, MAX_DEEP_CHARACTERS } from '../core/detection/free-choices';
import type { ViewName } from '../core/detection/report';
import { schemeNamed } from '../core/schemes';
import type { RuledOut } from '../engines/local/devices';
import { serveCalls } from './call-server';
import { openPart, resultOfCheck } from './check-result';
import { ModelKeeper } from './model-keeper';
import { Writers } from './model-writers';
import type { Event, Request } from './protocol';

const send = (event: Event): void => parentPort?.postMessage(event);

const awaitingAnswer: ((ruledOut: RuledOut) => void)[] = [];
const keeper = new ModelKeeper((state) => {
  send({ type: 'model', state });
  return new Promise((resolve) => awaitingAnswer.push(resolve));
});
const writers = new Writers(keeper);

const serve = serveCalls(
  {
    deepCheck: async ({ source, keys, options, ...call }, { signal, report }) => {
      const opened = await openPart(source);
      checkDeepSize(opened.readable.text.length, source.name ?? 'The text');
      const tried = keys.flatMap((key) => opened.views.triedBy(schemeNamed(key.scheme)).map(([view]) => view));
      const views = [...new Set(tried)].filter(({ subject }) => subject.text.length <= MAX_DEEP_CHARACTERS);
      return keeper.use(call, signal, async (engine) => {
        const freeChoices: Partial<Record<ViewName, Uint8Array>> = {};
        for (const [done, { name, subject }] of views.entries()) {
          const before = name === 'source' ? source.text.slice(0, source.part?.start ?? 0) : opened.before;
          const onProgress = (fraction: number): void => report((done + fraction) / views.length);
          freeChoices[name] = await findFreeChoices(engine, before, subject.text, { signal, onProgress });
        }
        return resultOfCheck(opened, keys, { ...options, freeChoices });
      });
    },
    prepare: (spec, { signal }) => writers.prepare(spec, signal),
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
