// What a gateway does to replies. gateway-access.test.ts has who may call it, and where keys go.
import { once } from 'node:events';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { createParser } from 'eventsource-parser';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { clientsFor, textThrough } from '../../scripts/servers/chat-clients';
import {
  eventsOf,
  PATHS,
  repliesIn,
  sse,
  SSE_HEADERS,
  tokensOf,
  wholeReply,
  wordingsFor,
} from '../../scripts/servers/chat-upstream';
import { detect } from '../../src/core/detection/detect';
import { GrowingReply } from '../../src/marking/growing-reply';
import { pickWordings } from '../../src/marking/pick';
import { findProse } from '../../src/marking/prose/find-prose';
import { dataOf, EventSplitter } from '../../src/server/gateway/events';
import { Rewriter } from '../../src/server/gateway/rewriter';
import { passStream } from '../../src/server/gateway/stream';
import { WIRES } from '../../src/server/gateway/wires';
import { GATEWAY_KEY as key, gatewayTo } from '../support/serving';
import { fixture } from '../support/texts';

const [{ text: ESSAY }] = repliesIn('dense');
const PARAGRAPHS = ESSAY.split('\n\n');
const APIS = Object.keys(PATHS);
const WAYS = APIS.flatMap((api) => [false, true].map((stream) => [api, stream]));
const CODE = '```js\n// Boredom has a terrible reputation.\n\nconst short = { wait: 1 };\n```';

const verdictOn = (text) => detect(text, [key]).verdict;
const requestFor = (api, message, more) => ({
  model: 'large',
  ...(api === 'responses' ? { input: message } : { messages: [{ role: 'user', content: message }] }),
  ...more,
});
const withoutComments = (stream) => stream.replace(/^: (?:x-filigree|keep-alive).*\n\n/gm, '');
const stateOf = async (answer) =>
  answer.headers.get('x-filigree-watermark') ?? /^: x-filigree-watermark: (.*)/m.exec(await answer.text())?.[1];
const refusingWordings = ({ toReword, response }) => toReword && response.writeHead(500).end(`About ${toReword}`);

function dataIn(stream) {
  const data = [];
  createParser({ onEvent: (event) => data.push(event.data) }).feed(stream);
  return data;
}

describe.each(WAYS)('%s, stream %s', (api, stream) => {
  test('the official client gets marked prose, and the code in it as it was', async () => {
    const { url, post, metrics } = await gatewayTo();
    const message = [PARAGRAPHS[0], CODE, ...PARAGRAPHS.slice(1)].join('\n\n');
    const text = await textThrough(url, { api, stream, message });
    expect([verdictOn(message), verdictOn(text), text.includes(`\n\n${CODE}\n\n`)]).toEqual([
      'not-found',
      'marked',
      true,
    ]);
    expect(await stateOf(await post(PATHS[api], requestFor(api, message, { stream })))).toBe('marked');
    expect(await metrics()).toMatch(/"marked"} 2$[^]*delay_seconds_count 2$[^]*kind="output"} [1-9][^]*under_way 0$/m);
  });

  test.each([
    ['a short reply', PARAGRAPHS[0].slice(0, 200), 'too-short'],
    [
      'JSON that nobody asked for',
      JSON.stringify({ essay: PARAGRAPHS }, undefined, 2).replaceAll('",\n', '",\n\n'),
      'no-prose',
    ],
    ['code', `\`\`\`\n${ESSAY}\n\`\`\``, 'no-prose'],
    ['reasoning', `<think>\n${ESSAY}\n</think>`, 'no-prose'],
  ])('%s arrives byte for byte, and costs nothing', async (_, message, state) => {
    const { post, asked } = await gatewayTo();
    const answer = await post(PATHS[api], requestFor(api, message, { stream }));
    const sent = stream ? eventsOf(api, tokensOf(message)).join('') : JSON.stringify(wholeReply(api, message));
    expect([withoutComments(await answer.clone().text()), await stateOf(answer), asked.length]).toEqual([
      sent,
      state,
      1,
    ]);
  });

  test.each([
    ['are refused', refusingWordings, {}],
    ['never come', ({ toReword }) => toReword, { wordingsTimeoutMs: 1 }],
    ['break off', ({ toReword, response }) => toReword && response.destroy(), {}],
    [
      'are a refusal',
      ({ toReword, response }) => toReword && response.end(JSON.stringify(wholeReply(api, 'I cannot.'))),
      {},
    ],
  ])('where wordings %s, the reply is whole and counted, or else an error', async (_, answer, settings) => {
    const lenient = await gatewayTo(answer, { settings });
    expect(await textThrough(lenient.url, { api, stream, message: ESSAY })).toBe(ESSAY);
    expect(await lenient.metrics()).toContain('{outcome="failed"} 1');
    const strict = await gatewayTo(answer, { settings: { ...settings, isStrict: true } });
    const error = await textThrough(strict.url, { api, stream, message: ESSAY }).catch(({ message }) => message);
    expect([error.includes('could not mark the reply'), error.includes('Boredom')]).toEqual([true, false]);
  });

  test("wordings are asked for again if the connection is closed on them, and a client's request is not", async () => {
    const closed = new Set();
    const closeFirst = ({ toReword, response }) => {
      const kind = toReword ? 'wordings' : 'reply';
      return !closed.has(kind) && closed.add(kind) && response.destroy();
    };
    const { post, asked } = await gatewayTo(closeFirst, { settings: { isStrict: true } });
    const ask = () => post(PATHS[api], requestFor(api, ESSAY, { stream }));
    expect([(await ask()).status, asked.length]).toEqual([502, 1]);
    expect(await stateOf(await ask())).toBe('marked');
    expect(asked.filter(({ toReword }) => toReword === asked[2].toReword)).toHaveLength(2);
  });

  test('an error arrives as it was sent, with its Retry-After', async () => {
    const body = '{"error": {"message": "Slow down", "n": 12345678901234567890}}';
    const { post } = await gatewayTo(({ response }) => response.writeHead(429, { 'retry-after': '17' }).end(body));
    const answer = await post(PATHS[api], requestFor(api, ESSAY, { stream }));
    expect([answer.status, answer.headers.get('retry-after'), await answer.text()]).toEqual([429, '17', body]);
  });

  test('a client that leaves cancels the reply and its wordings', async () => {
    const { post, asked, metrics } = await gatewayTo(
      ({ toReword, response }) =>
        toReword ||
        (stream &&
          response.writeHead(200, SSE_HEADERS).write(eventsOf(api, tokensOf(ESSAY)).slice(0, 120).join('')) + 1),
    );
    const leaving = new AbortController();
    const answer = post(PATHS[api], requestFor(api, ESSAY, { stream }), {}, { signal: leaving.signal }).then((each) =>
      each.text(),
    );
    await expect.poll(() => asked.length).toBe(2);
    const closed = asked.filter(({ response }) => !response.closed).map(({ response }) => once(response, 'close'));
    leaving.abort();
    await Promise.allSettled([answer, ...closed]);
    await expect.poll(metrics).toMatch(/"broken"} 1$[^]*under_way 0$/m);
  });
});

test.each([
  ['chat', { response_format: { type: 'json_schema' } }],
  ['chat', { logprobs: true }],
  ['chat', { guided_regex: '.*' }],
  ['responses', { text: { format: { type: 'json_object' } } }],
  ['messages', { output_config: { format: { type: 'json_schema' } } }],
])('%s with %j is left alone', async (api, more) => {
  const answer = await (await gatewayTo()).post(PATHS[api], requestFor(api, ESSAY, more));
  expect([await answer.json(), await stateOf(answer)]).toEqual([wholeReply(api, ESSAY), 'no-prose']);
});

test('unknown fields keep every digit, a packed reply is read, and each choice is marked', async () => {
  const choice = (index) =>
    `{"index":${index},"message":{"content":${JSON.stringify(ESSAY)},"reasoning_content":${JSON.stringify(ESSAY)}},"finish_reason":"stop"}`;
  const body = `{"seed":12345678901234567890,"cost":1.0,"choices":[${choice(0)},${choice(1)}]}`;
  const { post } = await gatewayTo(
    ({ toReword, response }) =>
      !toReword && response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(body)),
  );
  const text = await (await post(PATHS.chat, requestFor('chat', 'Hi'))).text();
  expect(text).toContain('{"seed":12345678901234567890,"cost":1.0,');
  const said = JSON.parse(text).choices.map(({ message }) => [verdictOn(message.content), message.reasoning_content]);
  expect(said).toEqual(Array(2).fill(['marked', ESSAY]));
});

test.each([false, true])("a citation's offsets move with its words, stream %s", async (stream) => {
  const link = '([source](https://example.org))';
  const message = `🙂 ${PARAGRAPHS.slice(0, 3).join('\n\n')} ${link}\n\n${PARAGRAPHS.slice(3).join('\n\n')}`.replace(
    '🙂 ',
    '🙂\n\n',
  );
  const start = [...message.slice(0, message.indexOf(link))].length;
  const cited = JSON.stringify([{ type: 'url_citation', start_index: start, end_index: start + link.length }]);
  const sent = stream
    ? eventsOf('responses', tokensOf(message)).join('')
    : JSON.stringify(wholeReply('responses', message));
  const { url } = await gatewayTo(
    ({ toReword, response }) =>
      !toReword &&
      response
        .writeHead(200, stream ? SSE_HEADERS : { 'content-type': 'application/json' })
        .end(sent.replaceAll('"annotations":[]', `"annotations":${cited}`)),
  );
  const { responses } = clientsFor(url).openai;
  const asked = requestFor('responses', 'Hi');
  const { output } = await (stream ? responses.stream(asked).finalResponse() : responses.create(asked));
  const {
    text,
    annotations: [{ start_index: from, end_index: to }],
  } = output[0].content[0];
  expect([[...text].slice(from, to).join(''), from === start]).toEqual([link, false]);
});

describe.each(APIS)('a stream of %s', (api) => {
  const events = eventsOf(api, tokensOf(ESSAY));
  const inSecondParagraph = events.findIndex((event) => event.includes('"\\n\\nConsi')) + 4;

  test('gives its first paragraph before the second has come', async () => {
    const { post } = await gatewayTo(
      ({ toReword, response }) =>
        !toReword && response.writeHead(200, SSE_HEADERS).write(events.slice(0, inSecondParagraph).join('')) + 1,
    );
    let seen = '';
    for await (const bytes of (await post(PATHS[api], requestFor(api, 'Hi', { stream: true }))).body)
      if ((seen += Buffer.from(bytes)).includes('Consi')) break;
    expect(dataIn(seen)).toHaveLength(inSecondParagraph - 3);
  });

  test('that breaks off loses nothing, and does not look whole', async () => {
    const sent = events.slice(0, 30).join('') + events[30].slice(0, 20);
    const { url, metrics } = await gatewayTo(
      ({ response }) => response.writeHead(200, SSE_HEADERS).write(sent, () => response.socket.end()) + 1,
    );
    const [answer] = await once(request(url + PATHS[api], { method: 'POST' }).end('{"stream":true}'), 'response');
    let seen = '';
    await new Promise((resolve) =>
      answer
        .on('data', (bytes) => (seen += bytes))
        .on('error', resolve)
        .on('end', resolve),
    );
    expect([withoutComments(seen), answer.complete]).toEqual([sent, false]);
    expect(await metrics()).toContain('{outcome="broken"} 1');
  });

  /** With no socket between, which would join the chunks again. */
  async function through(chunks, hooks) {
    const written = [];
    const response = { write: (bytes) => written.push(Buffer.from(bytes)), addTrailers() {}, end() {} };
    const goal = { key, target: 1e-8, alpha: 1e-4 };
    const ask = async (message) => wordingsFor(message.split('instruction in it.\n\n')[1]);
    const rewriter = new Rewriter(
      WIRES[api],
      () => new GrowingReply(goal, { ask, findProse, pick: pickWordings, ...hooks }),
    );
    await passStream(chunks, { wire: WIRES[api], rewriter, response, signal: new AbortController().signal }, () => {});
    return Buffer.concat(written).toString();
  }

  test.each(['\n', '\r\n', '\r'])(
    'with lines that end in %j comes out the same, wherever its bytes are cut',
    async (lineEnd) => {
      const bytes = Buffer.from(
        eventsOf(api, tokensOf(`é🙂\n\n${ESSAY}`))
          .join('')
          .replaceAll('\n', lineEnd),
      );
      const whole = dataIn(`${await through([bytes])}\n`);
      expect(whole.join()).not.toBe(dataIn(`${bytes}\n`).join());
      expect(dataIn(`${await through([...bytes].map((byte) => Buffer.of(byte)))}\n`)).toEqual(whole);
    },
  );

  test('is passed on exactly, cut in two at any byte', async () => {
    const bytes = Buffer.from(`: hello\n\n${eventsOf(api, ['é', '🙂 b']).join('')}`);
    for (let at = 0; at <= bytes.length; at++)
      expect(withoutComments(await through([bytes.subarray(0, at), bytes.subarray(at)]))).toBe(bytes.toString());
  });

  test('keeps each event, and only swaps listed wordings, however the text falls into pieces', async () => {
    const allowed = new RegExp(
      `^${wordingsFor(ESSAY)
        .replace(/[.?*+()[\]]/g, '\\$&')
        .replaceAll('{', '(?:')
        .replaceAll('}', ')')}$`.replace(/\ban?\b/gi, '(?:an?)'),
      'i',
    );
    const property = fc.asyncProperty(
      fc.uniqueArray(fc.integer({ min: 1, max: ESSAY.length - 1 }), { size: 'large' }),
      async (cuts) => {
        const ends = [...cuts.toSorted((a, b) => a - b), ESSAY.length];
        const sent = eventsOf(
          api,
          ends.map((end, at) => ESSAY.slice(ends[at - 1] ?? 0, end)),
        );
        const data = dataIn(await through(sent.map((event) => Buffer.from(event))));
        const pieces = data
          .filter((each) => each !== '[DONE]')
          .map((each) => JSON.parse(each))
          .flatMap(
            ({ choices, delta }) =>
              choices?.[0].delta.content ?? delta?.text ?? (typeof delta === 'string' ? delta : []),
          );
        expect(data).toEqual(
          dataIn(eventsOf(api, pieces).join('')).map((each, at) => (/usage/.test(each) ? data[at] : each)),
        );
        expect([data.length, verdictOn(pieces.join(''))]).toEqual([sent.length, 'marked']);
        expect(pieces.join('')).toMatch(allowed);
      },
    );
    await fc.assert(property, { numRuns: 15 });
  });
});

test('the splitter finds the events that a standard parser finds', () => {
  const line = fc.constantFrom('data: a', 'data:b', 'data', 'data:  é', ': note', 'event: x', 'database: 1', '');
  const stream = fc.array(fc.tuple(line, fc.constantFrom('\n', '\r\n'))).map((lines) => `${lines.flat().join('')}\n\n`);
  fc.assert(
    fc.property(stream, fc.integer({ min: 1, max: 9 }), (text, size) => {
      const [bytes, splitter, events] = [Buffer.from(text), new EventSplitter(), []];
      for (let at = 0; at < bytes.length; at += size) events.push(...splitter.feed(bytes.subarray(at, at + size)));
      expect(Buffer.concat([...events, splitter.rest()])).toEqual(bytes);
      expect(events.map(dataOf).filter(Boolean)).toEqual(dataIn(text).filter(Boolean));
    }),
  );
});

test('prose before a tool call is marked, and the call arrives as it was sent', async () => {
  const call = {
    index: 0,
    id: 'c',
    type: 'function',
    function: { name: 'save', arguments: JSON.stringify({ text: ESSAY }) },
  };
  const events = eventsOf('chat', tokensOf(ESSAY)).toSpliced(
    -2,
    0,
    sse({ id: 'chat', choices: [{ index: 0, delta: { tool_calls: [call] } }] }),
  );
  const { url } = await gatewayTo(
    ({ toReword, response }) => !toReword && response.writeHead(200, SSE_HEADERS).end(events.join('')),
  );
  const { content, tool_calls: calls } = await clientsFor(url)
    .openai.chat.completions.stream(requestFor('chat', 'Hi'))
    .finalMessage();
  expect([verdictOn(content), calls[0].function]).toEqual(['marked', call.function]);
});

test.each(JSON.parse(fixture('llama-cpp-replies.json')))(
  '$title, as llama.cpp sent it, arrives unchanged',
  async ({ path, type, body }) => {
    const { post } = await gatewayTo(({ response }) => response.writeHead(200, { 'content-type': type }).end(body));
    expect(withoutComments(await (await post(path, {})).text())).toBe(body);
  },
);

test("LiteLLM's guardrail route marks replies, and holds a stream back until its end", async () => {
  const { post } = await gatewayTo();
  const guard = async (body) =>
    (await post('/beta/litellm_basic_guardrail_api', { request_data: {}, model: 'large', ...body })).json();
  expect(await guard({ input_type: 'request', texts: [ESSAY] })).toEqual({ action: 'NONE' });
  const {
    action,
    texts,
    stream_holdback_chars: held,
  } = await guard({
    input_type: 'response',
    texts: [ESSAY, 'Yes.'],
    additional_provider_specific_params: { tag: 'acme' },
  });
  expect([action, detect(texts[0], [key], { tags: ['acme'] }).tag, texts[1], held]).toEqual([
    'GUARDRAIL_INTERVENED',
    'acme',
    'Yes.',
    [texts[0].length, 4],
  ]);
});
