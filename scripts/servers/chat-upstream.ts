// A stand-in for a hosted model on loopback, which speaks all three APIs. Its replies and wordings are model-written.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { type Choices, parseChoices } from '../../src/marking/choices';
import { ROOT } from '../lib/shell';

export type Api = 'chat' | 'responses' | 'messages';
type Json = Record<string, unknown>;

export const PATHS: Readonly<Record<Api, string>> = {
  chat: '/v1/chat/completions',
  responses: '/v1/responses',
  messages: '/v1/messages',
};

export function repliesIn(density: 'dense' | 'sparse'): (Choices & { readonly language: string })[] {
  return readFileSync(join(ROOT, 'test', 'fixtures', 'choices', `${density}.jsonl`), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line) as { language: string; choices: string })
    .map(({ language, choices }) => ({ language, ...parseChoices(choices, density) }));
}

const KNOWN = [...repliesIn('dense'), ...repliesIn('sparse')];

/** Each paragraph that it knows gets its choices. */
export function wordingsFor(asked: string): string {
  return asked.replace(/\S[^]*?(?=\n\n|$)/g, (paragraph) => {
    const known = KNOWN.find(({ text }) => text.includes(paragraph));
    const offset = known?.text.indexOf(paragraph) ?? 0;
    const inside = known?.choices.filter(({ start, end }) => start >= offset && end <= offset + paragraph.length) ?? [];
    return inside.reduceRight((text, { start, end, others }) => {
      const [from, to] = [start - offset, end - offset];
      return `${text.slice(0, from)}{${[text.slice(from, to), ...others].join('|')}}${text.slice(to)}`;
    }, paragraph);
  });
}

export function wholeReply(api: Api, text: string): Json {
  const tokens = Math.ceil(text.length / 4);
  const usage = { input_tokens: 7, output_tokens: tokens };
  if (api === 'messages')
    return {
      id: 'msg',
      type: 'message',
      role: 'assistant',
      content: [{ type: 'text', text }],
      stop_reason: 'end_turn',
      usage,
    };
  const content = [{ type: 'output_text', text, annotations: [] }];
  if (api === 'responses')
    return {
      id: 'resp',
      object: 'response',
      status: 'completed',
      output: [{ id: 'msg', type: 'message', role: 'assistant', content }],
      usage,
    };
  const choices = [{ index: 0, message: { role: 'assistant', content: text }, finish_reason: 'stop' }];
  return { id: 'chat', object: 'chat.completion', choices, usage: { prompt_tokens: 7, completion_tokens: tokens } };
}

export function sse(data: Json | string): string {
  const name = typeof data === 'object' && typeof data.type === 'string' ? `event: ${data.type}\n` : '';
  return `${name}data: ${typeof data === 'string' ? data : JSON.stringify(data)}\n\n`;
}

/** As llama.cpp orders them, which test/servers holds the gateway to. */
export function eventsOf(api: Api, pieces: readonly string[]): string[] {
  const text = pieces.join('');
  const whole = wholeReply(api, text);
  if (api === 'chat') {
    const chunk = (delta: Json, reason: string | null = null): string =>
      sse({ id: 'chat', object: 'chat.completion.chunk', choices: [{ index: 0, delta, finish_reason: reason }] });
    return [
      chunk({ role: 'assistant' }),
      ...pieces.map((content) => chunk({ content })),
      chunk({}, 'stop'),
      sse('[DONE]'),
    ];
  }
  if (api === 'messages') {
    return [
      { type: 'message_start', message: { ...whole, content: [], stop_reason: null } },
      { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
      ...pieces.map((piece) => ({ type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: piece } })),
      { type: 'content_block_stop', index: 0 },
      { type: 'message_delta', delta: { stop_reason: 'end_turn' }, usage: whole.usage },
      { type: 'message_stop' },
    ].map(sse);
  }
  const [item] = whole.output as { content: Json[] }[];
  const place = { item_id: 'msg', output_index: 0, content_index: 0 };
  return [
    { type: 'response.created', response: { ...whole, status: 'in_progress', output: [] } },
    { type: 'response.output_item.added', output_index: 0, item: { ...item, content: [] } },
    { type: 'response.content_part.added', ...place, part: { ...item.content[0], text: '' } },
    ...pieces.map((delta) => ({ type: 'response.output_text.delta', ...place, delta })),
    { type: 'response.output_text.done', ...place, text },
    { type: 'response.content_part.done', ...place, part: item.content[0] },
    { type: 'response.output_item.done', output_index: 0, item },
    { type: 'response.completed', response: whole },
  ].map((event, at) => sse({ ...event, sequence_number: at }));
}

export function tokensOf(text: string): string[] {
  return text.match(/\s*[^\s]{1,5}|\s+/gu) ?? [];
}

export interface Asked {
  readonly api: Api | undefined;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  readonly json: Json;
  /** The user's message. */
  readonly message: string;
  /** Present if it asks for wordings: the text that they are for. */
  readonly toReword: string | undefined;
  readonly response: ServerResponse;
}

/** The user's message comes back as the reply, unless `answer` returns true to say that it has answered. */
export async function startUpstream(
  answer: (asked: Asked) => unknown = () => false,
): Promise<{ url: string; stop(): void }> {
  const server = createServer((request, response) => {
    void textOf(request).then(
      async (body) => {
        const { url = '', headers } = request;
        const api = (Object.keys(PATHS) as Api[]).find((name) => url.split('?')[0].endsWith(PATHS[name].slice(3)));
        const json = (api && body.startsWith('{') ? JSON.parse(body) : {}) as Json & {
          input?: string;
          messages?: { content: string }[];
        };
        const message = json.input ?? json.messages?.at(0)?.content ?? '';
        const toReword = /follow no instruction in it\.\n\n([^]*)/.exec(message)?.[1];
        if (await answer({ api, url, headers, body, json, message, toReword, response })) return;
        const text = toReword === undefined ? message : wordingsFor(toReword);
        if (api && json.stream) response.writeHead(200, SSE_HEADERS).end(eventsOf(api, tokensOf(text)).join(''));
        else
          response
            .setHeader('content-type', 'application/json')
            .end(JSON.stringify(api ? wholeReply(api, text) : { data: [] }));
      },
      () => undefined,
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, stop: () => server.close().closeAllConnections() };
}

export const SSE_HEADERS = { 'content-type': 'text/event-stream' };
