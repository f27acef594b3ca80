// The child's model thread: the only place where native code loads. It lives as long as the child does.
import { parentPort } from 'node:worker_threads';
import { findFreeChoices } from '../core/detection/free-choices';
import { Subject } from '../core/schemes/scheme';
import type { Device } from '../engines/local/devices';
import { serveCalls } from './call-server';
import { findingsFor } from './document-scorer';
import { Authors } from './model-authors';
import { ModelKeeper } from './model-keeper';
import { runLabCall } from './model-lab';
import type { Event, Request } from './protocol';

const send = (event: Event): void => parentPort?.postMessage(event);

const awaitingAnswer: ((crashedDevices: readonly Device[]) => void)[] = [];
const keeper = new ModelKeeper((state) => {
  send({ type: 'model', state });
  return new Promise((resolve) => awaitingAnswer.push(resolve));
});
const authors = new Authors(keeper);

const serve = serveCalls(
  {
    deepCheck: ({ before, text, keys, options, ...call }, { signal, report }) =>
      keeper.use(call, signal, async (engine) => {
        const freeChoices = await findFreeChoices(engine, before, text, { signal, onProgress: report });
        return findingsFor(new Subject(text), keys, { ...options, freeChoices });
      }),
    prepare: (author, { signal }) => authors.prepare(author, signal),
    generate: (call, { signal, report }) => authors.write(call, { signal, onText: report }),
    generateTokens: (call, { signal, report }) => authors.write(call, { signal, onToken: report }),
    lab: (call, context) => runLabCall(keeper, call, context),
  },
  send,
);

parentPort?.on('message', (request: Request) => {
  if (request.type === 'model-state-seen') awaitingAnswer.shift()?.(request.crashedDevices);
  else serve(request);
});
