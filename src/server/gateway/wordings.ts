// The second request: to the same route and with the same credentials as the client's own.
import { withoutReasoning } from '../../core/generation/reasoning';
import { Problem } from '../problems';
import { readAll } from './bodies';
import { dataOf, EventSplitter } from './events';
import type { GatewayMetrics } from './metrics';
import type { Headers, Upstream } from './upstream';
import { objectIn, readingOf, type Wire } from './wires';

export interface WordingsRoute {
  readonly wire: Wire;
  readonly path: string;
  readonly headers: Headers;
  readonly model: unknown;
}

const MAX_ANSWER_BYTES = 2 ** 22;
/** These describe the client's own body. With the same idempotency key, the upstream would repeat its first answer. */
const OF_THE_FIRST_REQUEST = /^content-|idempotency|digest|^x-client-request-id$|^accept/;

/** Its errors hold nothing that the upstream said, which may quote the text. */
export async function askForWordings(
  upstream: Upstream,
  { wire, path, headers: given, model }: WordingsRoute,
  message: string,
  { signal, timeoutMs, metrics }: { signal: AbortSignal; timeoutMs: number; metrics: GatewayMetrics },
): Promise<string> {
  const kept = Object.entries(given).filter(([name]) => !OF_THE_FIRST_REQUEST.test(name));
  const headers = { ...Object.fromEntries(kept), 'content-type': 'application/json', 'accept-encoding': 'identity' };
  const ended = new AbortController();
  const end = (): void => ended.abort();
  const timer = setTimeout(end, timeoutMs);
  signal.addEventListener('abort', end);
  try {
    signal.throwIfAborted();
    const body = Buffer.from(JSON.stringify(wire.ask(model, message)));
    const answer = await upstream.send('POST', path, headers, body, ended.signal, { mayRepeat: true });
    const bytes = await readAll(answer.body, MAX_ANSWER_BYTES);
    if (answer.statusCode !== 200)
      throw new Problem(502, '', `The request for wordings got status ${answer.statusCode}.`);
    // Some servers stream, whatever they are asked.
    const isWhole = !String(answer.headers['content-type']).startsWith('text/event-stream');
    const values = (isWhole ? [bytes.toString()] : new EventSplitter().feed(bytes).map(dataOf)).flatMap(objectIn);
    metrics.countTokens(values.findLast(({ usage }) => usage)?.usage);
    const pieces = values.flatMap((value) => readingOf(wire, value, isWhole).pieces);
    if (pieces.length === 0) throw new Problem(502, '', 'The answer with the wordings held no text.');
    return withoutReasoning(pieces.map(({ holder, field }) => holder[field] as string).join(''));
  } catch (error) {
    if (error instanceof Problem) throw error;
    const cause = signal.aborted
      ? 'were cancelled'
      : ended.signal.aborted
        ? `took over ${timeoutMs / 1000} s`
        : 'broke off';
    throw new Error(`The wordings ${cause}.`, { cause: error });
  } finally {
    clearTimeout(timer);
    end();
    signal.removeEventListener('abort', end);
  }
}
