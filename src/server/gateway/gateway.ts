// Passes requests on to the upstream, and marks the assistant's prose in what comes back.
import { isUtf8 } from 'node:buffer';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { stringify } from 'lossless-json';
import { DEFAULT_ALPHA, type Span } from '../../core/detection/report';
import { isJsonObject, type JsonObject } from '../../core/json';
import { GrowingReply } from '../../marking/growing-reply';
import type { Picked, PickRequest } from '../../marking/pick';
import type { ProseSource } from '../../marking/prose/find-prose';
import type { Writing } from '../../record/record-texts';
import { type Caller, type Door, requireMayOptOut } from '../door';
import type { Keyring } from '../keyring';
import { headersFor, Problem, tooLarge, toProblem } from '../problems';
import type { Remarks } from '../request-log';
import { decoded, readAll } from './bodies';
import { GatewayMetrics, type Watermark } from './metrics';
import { parseKeepingNumbers, Rewriter } from './rewriter';
import { type Delivery, notMarked, type Transit, passStream, WATERMARK_HEADER } from './stream';
import { type Answer, Departure, type Headers, passedOn, type Upstream } from './upstream';
import { objectIn, wireFor, WIRES } from './wires';
import { askForWordings, type WordingsRoute } from './wordings';

export interface GatewaySettings {
  readonly upstream: Upstream;
  readonly door: Door;
  readonly keyring: Keyring;
  /** The default is the model of each request. */
  readonly wordingsModel?: string;
  readonly wordingsTimeoutMs: number;
  readonly target: number;
  /** A reply that cannot be marked becomes an error. */
  readonly isStrict: boolean;
  readonly maxBodyBytes: number;
  readonly record?: (writing: Writing) => void;
  /** Called as each reply ends. */
  readonly onReplied?: () => void;
  /** The work that takes long enough to hold up other streams. */
  readonly findProse: (source: ProseSource, signal: AbortSignal) => Promise<readonly Span[]>;
  readonly pick: (request: PickRequest, signal: AbortSignal) => Promise<Picked>;
}

const MAX_REPLY_BYTES = 2 ** 26;
const PROBE = { timeoutMs: 5000, keptMs: 5000 };
/** A mark aims this many times beyond what the detector needs with all its keys and tags. */
const MARGIN = 10;

export class Gateway {
  readonly metrics = new GatewayMetrics();
  private readonly probes = new LRUCache<'upstream', Promise<void>>({ max: 1, ttl: PROBE.keptMs });
  private readonly alpha: number;

  constructor(readonly settings: GatewaySettings) {
    this.alpha = DEFAULT_ALPHA / settings.keyring.tries;
  }

  /** It never rejects. */
  async answer(request: IncomingMessage, response: ServerResponse, path: string, remarks: Remarks): Promise<void> {
    const { upstream, door } = this.settings;
    const wire = request.method === 'POST' ? wireFor(path) : undefined;
    const left = new Departure(response);
    try {
      const header = (name: string): string | undefined => request.headers[name] as string | undefined;
      door.requireOwnOrigin(header);
      if (request.headers.origin !== undefined && answerPage(request, response)) return;
      const caller = door.admit(header);
      const sent = { path: upstream.pathFor(request.url ?? ''), headers: upstream.headersFor(request.headers, caller) };
      if (wire) {
        remarks.tag = caller.tag;
        return await this.answerChat(request, { ...sent, wire }, caller, { response, left, remarks });
      }
      const hasBody = request.headers['transfer-encoding'] ?? Number(request.headers['content-length']) > 0;
      const answer = await upstream.send(
        request.method ?? '',
        sent.path,
        sent.headers,
        hasBody ? request : undefined,
        left,
      );
      await this.relay(answer, response);
    } catch (error) {
      if (response.headersSent || left.aborted) return void response.destroy();
      const problem = toProblem(error);
      const shape = wire ?? (request.headers['anthropic-version'] ? WIRES.messages : WIRES.chat);
      response.writeHead(problem.status, { ...headersFor(problem), 'content-type': 'application/json' });
      response.end(JSON.stringify(shape.error(problem)));
    }
  }

  /** Each call gives a new reply, which ends with `signal`. */
  repliesFor(caller: Caller, route: WordingsRoute, signal: AbortSignal): () => GrowingReply {
    const { upstream, keyring, wordingsModel, wordingsTimeoutMs: timeoutMs, findProse, pick } = this.settings;
    const { alpha, metrics } = this;
    const goal = { key: keyring.forWriting(caller), alpha, target: Math.min(this.settings.target, alpha / MARGIN) };
    const asked = { ...route, model: wordingsModel ?? route.model };
    return () =>
      new GrowingReply(goal, {
        ask: (message) => askForWordings(upstream, asked, message, { signal, timeoutMs, metrics }),
        findProse: (source) => findProse(source, signal),
        pick: (request) => pick(request, signal),
      });
  }

  /** What a reply quotes from its request is left out. The texts are put together only if there is a record. */
  record(texts: () => readonly string[], { tag }: Caller, asked: JsonObject): void {
    const model = typeof asked.model === 'string' ? asked.model.slice(0, 80) : 'Gateway';
    this.settings.record?.({
      label: tag === undefined ? model : `${model} for ${tag}`,
      texts: texts(),
      shown: stringsIn(asked),
    });
  }

  /** Any answer will do, since the key may be the clients' to give. */
  requireReady(): Promise<void> {
    const { upstream, findProse } = this.settings;
    const probe = async (): Promise<void> => {
      const signal = AbortSignal.timeout(PROBE.timeoutMs);
      const answer = await upstream
        .send('GET', upstream.pathFor('/v1/models'), {}, undefined, signal)
        .catch(() => undefined);
      await answer?.body.dump();
      if (!answer || [502, 503, 504].includes(answer.statusCode))
        throw new Problem(503, 'not_ready', 'The upstream does not answer.');
      await findProse({ text: '' }, signal).catch(() => {
        throw new Problem(503, 'not_ready', 'The process that marks does not answer.');
      });
    };
    const probing = this.probes.get('upstream') ?? probe();
    if (!this.probes.has('upstream')) this.probes.set('upstream', probing);
    return probing;
  }

  private async answerChat(
    request: IncomingMessage,
    { wire, path, headers }: Omit<WordingsRoute, 'model'>,
    caller: Caller,
    { response, left, remarks }: { response: ServerResponse; left: Departure; remarks: Remarks },
  ): Promise<void> {
    const { upstream, keyring, isStrict } = this.settings;
    const { body, asked, isOff } = await this.readChat(request);
    if (isOff) requireMayOptOut(caller);
    // A tag that is refused must be so before the reply is paid for.
    keyring.forWriting(caller);
    const skipped: Watermark | undefined = isOff ? 'off' : wire.wantsProse(asked) ? undefined : 'no-prose';
    const sent: Headers = { ...headers, 'content-length': undefined, 'content-encoding': undefined };
    if (!skipped) sent['accept-encoding'] = 'identity';
    const answer = await upstream.send('POST', path, sent, body, left);
    if (answer.statusCode !== 200) return this.relay(answer, response);

    let delivery: Delivery = { kind: skipped ?? 'broken' };
    const note = (known: Delivery): Delivery => {
      const { kind, reason, addedMs } = (delivery = known);
      Object.assign(remarks, { watermark: kind, reason, addedMs: addedMs && Math.round(addedMs) });
      return known;
    };
    note(delivery);
    this.metrics.underWay.inc();
    try {
      if (skipped) return await this.relay(answer, response.setHeader(WATERMARK_HEADER, skipped));
      const signal = left.toSignal();
      const rewriter = new Rewriter(wire, this.repliesFor(caller, { wire, path, headers, model: asked.model }, signal));
      await passReply(answer, { wire, rewriter, response, signal, isStrict }, note).finally(() =>
        this.record(() => rewriter.texts, caller, asked),
      );
    } finally {
      this.metrics.underWay.dec();
      this.metrics.countReply(delivery.kind, delivery.addedMs);
      if (!skipped) this.settings.onReplied?.();
    }
  }

  private async readChat(request: IncomingMessage): Promise<{ body: Buffer; asked: JsonObject; isOff: boolean }> {
    const { maxBodyBytes } = this.settings;
    if (Number(request.headers['content-length']) > maxBodyBytes) throw tooLarge(maxBodyBytes);
    const stream = decoded(request, request.headers['content-encoding']);
    if (!stream) throw new Problem(415, 'unknown_encoding', 'Send the body as it is, or with gzip or br.');
    const body = await readAll(stream, maxBodyBytes);
    // What is not JSON is the upstream's to refuse, in its own words.
    const [asked = {}] = objectIn(body.toString());
    const isOff = asked.watermark === false || /^(off|false)$/i.test(String(request.headers[WATERMARK_HEADER]));
    // The field is the gateway's own, and hosted models refuse a field that they do not know.
    const exact = typeof asked.watermark === 'boolean' ? (parseKeepingNumbers(body.toString()) ?? asked) : undefined;
    if (!isJsonObject(exact)) return { body, asked, isOff };
    return { body: Buffer.from(stringify({ ...exact, watermark: undefined }) ?? ''), asked, isOff };
  }

  private async relay({ statusCode, headers, body }: Answer, response: ServerResponse): Promise<void> {
    const { upstream } = this.settings;
    if (statusCode >= 400 && upstream.hasOwnKey && response.req.method !== 'HEAD') {
      const said = upstream.censor(await readReply(body));
      return void response
        .writeHead(statusCode, { ...ownHeaders(headers, response), 'content-length': said.length })
        .end(said);
    }
    response.writeHead(statusCode, ownHeaders(headers, response));
    if (headers['content-length'] === undefined) response.flushHeaders();
    body.on('error', () => response.socket?.end()).pipe(response);
  }
}

/** Pictures and files come as one long string with no space, and are left out. */
function stringsIn(request: JsonObject): string {
  const strings: string[] = [];
  for (const values: unknown[] = [request]; values.length > 0;) {
    const value = values.pop();
    if (typeof value === 'string' && !/^[!-~]{500}/.test(value)) strings.push(value);
    if (typeof value === 'object' && value !== null) for (const inner of Object.values(value)) values.push(inner);
  }
  return strings.join('\n');
}

function readReply(body: Readable): Promise<Buffer> {
  return readAll(body, MAX_REPLY_BYTES).catch(() => {
    body.destroy();
    throw new Problem(502, 'upstream_broke_off', "The upstream's reply broke off, or was over 64 MB.");
  });
}

/** Which pages may call is the gateway's to say. */
function ownHeaders(given: Headers, response: ServerResponse): Headers {
  const headers = passedOn(given);
  if (response.hasHeader('access-control-allow-origin'))
    for (const name in headers) if (name.startsWith('access-control-')) delete headers[name];
  return headers;
}

/** For a page whose origin is allowed. True if the request was only the browser's question about that. */
function answerPage({ method, headers }: IncomingMessage, response: ServerResponse): boolean {
  response
    .setHeader('access-control-allow-origin', headers.origin ?? '')
    .setHeader('access-control-expose-headers', '*');
  const wanted = headers['access-control-request-method'];
  if (method !== 'OPTIONS' || wanted === undefined) return false;
  const allowed = headers['access-control-request-headers'] ?? '';
  response.writeHead(204, { 'access-control-allow-methods': wanted, 'access-control-allow-headers': allowed }).end();
  return true;
}

/** `note` is told the outcome before the response ends. */
async function passReply(answer: Answer, transit: Transit, note: (delivery: Delivery) => Delivery): Promise<void> {
  const { rewriter, response, isStrict } = transit;
  const headers = ownHeaders(answer.headers, response);
  const body = decoded(answer.body, headers['content-encoding']);
  if (!body) {
    const { reason } = note({ kind: 'failed', reason: 'The reply is packed in a way that the gateway cannot read.' });
    if (isStrict) throw (answer.body.on('error', () => undefined).destroy(), notMarked(reason));
    response.writeHead(200, { ...headers, [WATERMARK_HEADER]: 'failed' });
    return void answer.body.on('error', () => response.socket?.end()).pipe(response);
  }
  for (const name of ['content-length', 'content-encoding', 'etag', 'content-digest']) delete headers[name];
  if (/^text\/event-stream/i.test(String(headers['content-type']))) {
    response.writeHead(200, headers).flushHeaders();
    return passStream(body, transit, note);
  }

  const bytes = await readReply(body);
  const arrivedAt = performance.now();
  const { json } = rewriter.take(isUtf8(bytes) ? bytes.toString() : '', true);
  const outcome = await rewriter.outcome();
  transit.signal.throwIfAborted();
  const { kind, reason } = note({ ...outcome, addedMs: performance.now() - arrivedAt });
  if (kind === 'failed' && isStrict) throw notMarked(reason);
  const sent = (await json) ?? bytes;
  response
    .writeHead(200, { ...headers, 'content-length': Buffer.byteLength(sent), [WATERMARK_HEADER]: kind })
    .end(sent);
}
