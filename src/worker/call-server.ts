import { toFailure } from '../core/errors';
import type { Calls, Event, Method, Request } from './protocol';

export interface CallContext<M extends Method> {
  readonly signal: AbortSignal;
  readonly report: (progress: Calls[M]['progress']) => void;
}

export type Handlers = {
  readonly [M in Method]?: (
    input: Calls[M]['input'],
    context: CallContext<M>,
  ) => Calls[M]['output'] | Promise<Calls[M]['output']>;
};

/** Answers the calls that `handlers` covers, and their cancellations. The result says whether it took the request. */
export function serveCalls(handlers: Handlers, send: (event: Event) => void): (request: Request) => boolean {
  const running = new Map<number, AbortController>();

  async function answer<M extends Method>(id: number, method: M, input: Calls[M]['input']): Promise<void> {
    const cancellation = new AbortController();
    running.set(id, cancellation);
    try {
      const report = (progress: Calls[M]['progress']): void => send({ type: 'progress', id, progress });
      send({ type: 'done', id, output: await handlers[method]?.(input, { signal: cancellation.signal, report }) });
    } catch (error) {
      send({ type: 'failed', id, failure: toFailure(error) });
    } finally {
      running.delete(id);
    }
  }

  return (request) => {
    if (request.type === 'cancel') {
      running.get(request.id)?.abort();
      return running.has(request.id);
    }
    if (request.type !== 'call' || !(request.method in handlers)) return false;
    void answer(request.id, request.method, request.input);
    return true;
  };
}
