// The child's model thread: the only place where native code loads. It lives as long as the child does.
import { parentPort } from 'node:worker_threads';
import { generate } from '../core/generation/generate';
import type { Device } from '../engines/local/devices';
import { serveCalls } from './call-server';
import { ModelKeeper } from './model-keeper';
import type { Event, Request } from './protocol';

const send = (event: Event): void => parentPort?.postMessage(event);

const awaitingAnswer: ((crashedDevices: readonly Device[]) => void)[] = [];
const keeper = new ModelKeeper((state) => {
  send({ type: 'model', state });
  return new Promise((resolve) => awaitingAnswer.push(resolve));
});

const serve = serveCalls(
  {
    generate: ({ request, ...call }, { signal, report }) =>
      keeper.use(call, signal, (engine) => generate(engine, request, { signal, onText: report })),
  },
  send,
);

parentPort?.on('message', (request: Request) => {
  if (request.type === 'model-state-seen') awaitingAnswer.shift()?.(request.crashedDevices);
  else serve(request);
});
