import { Hono } from 'hono';
import { version } from '../../package.json';
import type { ScoredToken, WrittenToken } from '../core/generation/written-token';
import type { Written } from '../worker/protocol';
import { eventStream } from './event-stream';
import { tgiError, toProblem } from './problems';
import type { Service } from './service';
import { readTgiRequest, TGI_LIMITS, type TgiRequest } from './tgi-requests';

export function tgiRoutes(service: Service): Hono {
  const { backend, limits } = service;
  const info = {
    model_id: backend.model,
    model_sha: null,
    model_pipeline_tag: 'text-generation',
    max_concurrent_requests: limits.maxRunning + limits.maxWaiting,
    ...TGI_LIMITS,
    ...(backend.contextLength && {
      max_input_tokens: backend.contextLength - 1,
      max_total_tokens: backend.contextLength,
    }),
    max_client_batch_size: 1,
    validation_workers: 1,
    router: 'filigree',
    version,
  };
  return new Hono()
    .get('/info', (context) => context.json(info))
    .post('/generate', async ({ req }) =>
      Response.json(await answerWhole(service, req.raw, await readTgiRequest(req.raw))),
    )
    .post('/generate_stream', ({ req }) => answerStream(service, req.raw, readTgiRequest(req.raw)))
    .post('/', async ({ req }) => {
      const request = await readTgiRequest(req.raw);
      return request.stream
        ? answerStream(service, req.raw, request)
        : Response.json([await answerWhole(service, req.raw, request)]);
    });
}

async function answerWhole(service: Service, raw: Request, request: TgiRequest): Promise<object> {
  const tokens: WrittenToken[] = [];
  const written = await service.handle(raw, (write) => write(request.job, (token) => tokens.push(token)));
  const texts = tokens.map(({ text }, at) => (at < tokens.length - 1 ? text : lastText(tokens, written)));
  const details = {
    ...endingOf(written, tokens.length, request),
    prefill: [],
    tokens: tokens.map((token, at) => tokenOf(token, texts[at])),
    ...(request.job.topLogprobs && { top_tokens: tokens.map(topOf) }),
  };
  return {
    generated_text: request.lead + fullText(written),
    ...(request.details && { details }),
    warning: written.warning,
  };
}

function answerStream(service: Service, raw: Request, reading: TgiRequest | Promise<TgiRequest>): Promise<Response> {
  return eventStream(
    async (send) => {
      const tokens: WrittenToken[] = [];
      const eventFor = (token: WrittenToken, text: string): object => ({
        index: tokens.length,
        token: tokenOf(token, text),
        ...(token.top.length > 0 && { top_tokens: topOf(token) }),
        generated_text: null,
        details: null,
      });
      try {
        const request = await reading;
        // The last token's event also carries the ending, so each waits for the next.
        const written = await service.handle(raw, (write) =>
          write(request.job, (token) => {
            const last = tokens.at(-1);
            if (last) send(eventFor(last, last.text));
            tokens.push(token);
          }),
        );
        send({
          ...eventFor(tokens.at(-1) ?? NO_TOKEN, lastText(tokens, written)),
          generated_text: request.lead + fullText(written),
          details: request.details
            ? { ...endingOf(written, tokens.length, request), input_length: written.promptTokens }
            : null,
          warning: written.warning,
        });
      } catch (error) {
        // As in TGI, a stream reports bad input as an event.
        const problem = toProblem(error);
        if (problem.status !== 400) throw problem;
        send(tgiError(problem).body);
      }
    },
    (problem) => tgiError(problem).body,
  );
}

const NO_TOKEN: WrittenToken = { id: 0, bytes: new Uint8Array(), special: true, text: '', top: [] };

/** TGI keeps the stop sequence in its text. */
function fullText({ text, stopText = '' }: Written): string {
  return text + stopText;
}

/** The last token also brings whatever was held back. */
function lastText(tokens: readonly WrittenToken[], written: Written): string {
  return fullText(written).slice(tokens.slice(0, -1).reduce((length, { text }) => length + text.length, 0));
}

function tokenOf({ id, logprob, special }: ScoredToken, text: string): object {
  return { id, text, logprob: logprob ?? null, special: special && text === '' };
}

function topOf({ top }: WrittenToken): object[] {
  return top.map((token) => tokenOf(token, Buffer.from(token.bytes).toString()));
}

function endingOf({ finishReason, stopText }: Written, count: number, { seed }: TgiRequest): object {
  const reason = finishReason === 'length' ? 'length' : stopText === undefined ? 'eos_token' : 'stop_sequence';
  return { finish_reason: reason, generated_tokens: count, seed };
}
