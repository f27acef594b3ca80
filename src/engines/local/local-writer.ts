import { EventEmitter, once } from 'node:events';
import type { Engine } from '../../core/generation/engine';
import { generate } from '../../core/generation/generate';
import { widthOf } from '../../core/generation/strong';
import type { EngineLender, Writer } from '../../core/generation/writer';
import { sum } from '../../core/stats/sum';
import { modelNameOf } from '../model-source';
import { MAX_SEQUENCES } from './decoder';
import type { ModelSpec } from './spec';

/** `withEngine` lets the model be loaded late, and be swapped for another in between. */
export function localWriter({ folder, quantisation }: Omit<ModelSpec, 'device'>, withEngine: EngineLender): Writer {
  return {
    name: modelNameOf(folder),
    identity: JSON.stringify([folder, quantisation]),
    batchSize: MAX_SEQUENCES,
    tokenizerFolder: folder,
    canMark: () => true,
    write: (request, hooks) =>
      withEngine(hooks?.signal, (engine) =>
        whenThereIsRoom(engine, widthOf(request.settings), hooks?.signal, () => generate(engine, request, hooks)),
      ),
    withEngine,
  };
}

/** For each engine, the sequences that each text takes, in the order that they came. */
const queues = new WeakMap<Engine, { readonly widths: Map<symbol, number>; readonly events: EventEmitter }>();

/** More sequences than the cache holds would push each other out, and each would be read afresh at every token. */
export async function whenThereIsRoom<T>(
  engine: Engine,
  width: number,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const queue = queues.get(engine) ?? {
    widths: new Map<symbol, number>(),
    events: new EventEmitter().setMaxListeners(0),
  };
  queues.set(engine, queue);
  const { widths, events } = queue;
  const own = Symbol();
  widths.set(own, Math.min(width, MAX_SEQUENCES));
  const upToOwn = (): number => sum([...widths.values()].slice(0, [...widths.keys()].indexOf(own) + 1));
  try {
    // A text that is cancelled while it waits goes on, to end at once as any other does.
    while (upToOwn() > MAX_SEQUENCES && !signal?.aborted) await once(events, 'left', { signal }).catch(() => undefined);
    return await work();
  } finally {
    widths.delete(own);
    events.emit('left');
  }
}
