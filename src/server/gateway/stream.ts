// A streamed reply on its way to the client. Events leave in the order in which they came.
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { Problem } from '../problems';
import { dataOf, EventSplitter, withData } from './events';
import type { Watermark } from './metrics';
import type { Rewriter } from './rewriter';
import type { Wire } from './wires';

export const WATERMARK_HEADER = 'x-filigree-watermark';

export interface Delivery {
  readonly kind: Watermark;
  readonly reason?: string;
  readonly addedMs?: number;
}

export interface Transit {
  readonly wire: Wire;
  readonly rewriter: Rewriter;
  readonly response: ServerResponse;
  /** Aborts when the client leaves. */
  readonly signal: AbortSignal;
  /** A reply that cannot be marked becomes an error. */
  readonly isStrict: boolean;
}

const KEEP_ALIVE_MS = 5000;
/** More than this is no paragraph, and no memory is kept for it. */
const MAX_HELD_BYTES = 2 ** 26;

export function notMarked(reason: string = ''): Problem {
  return new Problem(502, 'not_marked', `The gateway could not mark the reply. ${reason}`);
}

/** `note` is told the outcome before the response ends. */
export async function passStream(body: Readable, transit: Transit, note: (delivery: Delivery) => void): Promise<void> {
  const { wire, rewriter, response, signal, isStrict } = transit;
  const splitter = new EventSplitter();
  const keepAlive = setInterval(() => response.write(': keep-alive\n\n'), KEEP_ALIVE_MS);
  let sending = Promise.resolve();
  let delivery: Delivery | undefined;
  let [held, isRefused] = [0, false];

  const write = (bytes: Buffer | string): void => {
    if (isRefused || signal.aborted) return;
    response.write(bytes);
    // After the verdict the stream may end in half an event, which a comment would tear.
    if (!delivery) keepAlive.refresh();
  };
  const refuse = (reason: string | undefined): void => {
    const name = wire.errorEvent ? `event: ${wire.errorEvent}\n` : '';
    write(`${name}data: ${JSON.stringify(wire.error(notMarked(reason)))}\n\n`);
    [delivery, isRefused] = [{ kind: 'failed', reason }, true];
    rewriter.abandon();
    body.destroy();
  };
  let isOver = false;
  const conclude = (how: 'done' | 'broken'): void => {
    if (isOver) return;
    isOver = true;
    const endedAt = performance.now();
    if (how === 'broken' && !isStrict) rewriter.abandon();
    const outcome = how === 'done' || isStrict ? rewriter.outcome() : undefined;
    sending = sending.then(async () => {
      const { kind, reason } = how === 'done' && outcome ? await outcome : ({ kind: 'broken' } as Delivery);
      clearInterval(keepAlive);
      if (isRefused || signal.aborted) return;
      if (isStrict && kind === 'failed') return refuse(reason);
      delivery = { kind, reason, addedMs: performance.now() - endedAt };
      // Clients stop reading at the last event, so this stands before it.
      write(`: ${WATERMARK_HEADER}: ${kind}\n\n`);
    });
  };
  const pass = (event: Buffer, otherwise?: 'done'): void => {
    const { json, last = otherwise } = rewriter.take(dataOf(event), false);
    if (last) conclude(last);
    held += event.length;
    sending = sending.then(async () => {
      const changed = await json;
      held -= event.length;
      if (isStrict && !isRefused && rewriter.trouble) refuse(rewriter.trouble);
      write(changed === undefined ? event : withData(event, changed));
    });
  };

  signal.addEventListener('abort', () => rewriter.abandon());
  let isCut = false;
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      for (const event of splitter.feed(chunk)) pass(event);
      if (held + splitter.length > MAX_HELD_BYTES) throw new RangeError('Too much is held back.');
      if (response.writableNeedDrain) await once(response, 'drain', { signal });
    }
  } catch {
    isCut = true;
  }
  if (isCut) conclude('broken');
  // Some servers leave out the blank line after the last event.
  pass(splitter.rest(), 'done');
  await sending;
  const known: Delivery = delivery ?? { kind: 'broken' };
  note(known);
  // A stream that broke must not look whole, and what came before the break must still arrive.
  if (isCut && !isRefused) return void response.socket?.end();
  response.addTrailers({ [WATERMARK_HEADER]: known.kind });
  response.end();
}
