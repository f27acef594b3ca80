// The child's model thread: the only place where native code loads. It lives as long as the child does.
import { parentPort } from 'node:worker_threads';
import { detect } from '../core/detection/detect';
import { findFreeChoices } from '../core/detection/free-choices';
import { weakMarkWarning } from '../core/detection/wording';
import { generate } from '../core/generation/generate';
import { marksTokens } from '../core/keys/key';
import { Subject } from '../core/schemes/scheme';
import type { Device } from '../engines/local/devices';
import { openKey } from '../engines/tokenizers/tokenizer-folder';
import { serveCalls } from './call-server';
import { findingsFor } from './document-scorer';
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
    deepCheck: ({ before, text, keys, options, ...call }, { signal, report }) =>
      keeper.use(call, signal, async (engine) => {
        const freeChoices = await findFreeChoices(engine, before, text, { signal, onProgress: report });
        return findingsFor(new Subject(text), keys, { ...options, freeChoices });
      }),
    generate: ({ request, options, ...call }, { signal, report }) =>
      keeper.use(call, signal, async (engine) => {
        const tokenizerFolder =
          request.key.tokenizerFolder ?? (marksTokens(request.key) ? call.model.folder : undefined);
        const key = openKey({ ...request.key, tokenizerFolder });
        const generation = await generate(engine, { ...request, key }, { signal, onText: report });
        if (generation.finishReason === 'cancelled') return generation;
        return { ...generation, warning: weakMarkWarning(generation.greedy, detect(generation.text, [key], options)) };
      }),
  },
  send,
);

parentPort?.on('message', (request: Request) => {
  if (request.type === 'model-state-seen') awaitingAnswer.shift()?.(request.crashedDevices);
  else serve(request);
});
