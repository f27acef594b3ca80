import fc from 'fast-check';
import { ChatCompletionStream } from 'openai/lib/ChatCompletionStream';
import { describe, expect, test } from 'vitest';
import { readSource } from '../../src/formats/read';

const TEXT = 'The keeper’s lamp\n\nwas "lit" at nine 🌙 and burned until morning.';
const OTHER = 'A second reply tells of something quite different.';
const piecesOf = (text) => text.match(/[^]{1,3}/g);
const read = async (text, name = '-') => (await readSource({ text, name })).readable;
const json = (value) => JSON.stringify(value);

const chat = (delta, { id = 'c', index = 0, finish = null } = {}) => ({
  id,
  object: 'chat.completion.chunk',
  model: 'm',
  choices: [{ index, delta, logprobs: { content: [{ token: ' other', logprob: -1 }] }, finish_reason: finish }],
});
const block = (index, type, deltas) => [
  { type: 'content_block_start', index, content_block: { type, [type]: '' } },
  ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
  { type: 'content_block_stop', index },
];
const place = { item_id: 'msg_1', output_index: 0, content_index: 0 };
const each = (text, event) => piecesOf(text).map(event);

// The shapes are those of each service's SDK, and of the servers that src/engines/remote talks to.
const SERVICES = {
  chat: (text) => [
    chat({ role: 'assistant' }),
    ...each(text, (content) => chat({ content })),
    chat({}, { finish: 'stop' }),
  ],
  completions: (text) => [
    ...each(text, (piece) => ({ id: 'c', object: 'text_completion', choices: [{ text: piece, index: 0 }] })),
    { id: 'c', choices: [{ text: '', index: 0, finish_reason: 'length' }] },
  ],
  responses: (text) => [
    { type: 'response.created', response: { id: 'r', output: [] } },
    ...each(text, (delta) => ({ type: 'response.output_text.delta', ...place, delta })),
    { type: 'response.output_text.done', ...place, text },
    { type: 'response.content_part.done', ...place, part: { type: 'output_text', text } },
    { type: 'response.completed', response: { id: 'r', output: [{ content: [{ type: 'output_text', text }] }] } },
  ],
  anthropic: (text) => [
    { type: 'message_start', message: { id: 'msg', role: 'assistant', content: [] } },
    ...[text.slice(0, 7), text.slice(7)].flatMap((part, index) =>
      block(
        index,
        'text',
        each(part, (piece) => ({ type: 'text_delta', text: piece })),
      ),
    ),
    { type: 'message_delta', delta: { stop_reason: 'end_turn' } },
    { type: 'message_stop' },
  ],
  'ollama generate': (text) => [
    ...each(text, (response) => ({ model: 'm:1b', response, done: false })),
    { model: 'm:1b', response: '', done: true, context: [1, 2] },
  ],
  'ollama chat': (text) => [
    ...each(text, (content) => ({ model: 'm', message: { role: 'assistant', content }, done: false })),
    { model: 'm', message: { role: 'assistant', content: '' }, done: true },
  ],
  gemini: (text) => [
    ...each(text, (piece) => ({ candidates: [{ content: { parts: [{ text: piece }], role: 'model' } }] })),
    { candidates: [{ content: { parts: [{ text: '' }] }, finishReason: 'STOP' }] },
  ],
  tgi: (text) => [
    ...each(text, (piece) => ({ token: { id: 1, text: piece, special: false }, generated_text: null })),
    { token: { id: 2, text: '</s>', special: true }, generated_text: text },
  ],
  'llama.cpp': (text) => [
    ...each(text, (content) => ({ index: 0, content, stop: false })),
    { index: 0, content: '', stop: true },
  ],
  sglang: (text) => [
    ...each(text, (_, at) => ({ text: text.slice(0, 3 * at + 3), meta_info: { id: 'a', finish_reason: null } })),
    { text, meta_info: { id: 'a', finish_reason: { type: 'stop' } } },
  ],
};
const sse = (events) =>
  events.map((event) => `${event.type ? `event: ${event.type}\n` : ''}data: ${json(event)}\n\n`).join('');
const lines = (events) => events.map(json).join('\n');
const FORMS = {
  sse,
  'sse with CR': (events) => sse(events).replaceAll('\n', '\r'),
  lines,
  array: (events) => JSON.stringify(events, null, 2),
  'objects in a log': (events) => lines(events.map((chunk, time) => ({ time, chunk }))),
  'strings in a log': (events) => lines(events.map((chunk, time) => ({ time, line: `data: ${json(chunk)}` }))),
  'one string': (events) => json({ body: sse(events) }),
};

describe.each(Object.entries(SERVICES))('%s', (_, eventsOf) => {
  test.each(Object.entries(FORMS))('two replies as %s are each read once', async (_, save) => {
    expect((await read(save([...eventsOf(TEXT), ...eventsOf(OTHER)]))).text).toBe(`${TEXT}\n\n${OTHER}`);
  });
});

test('what stands around a stream is kept, and a word leads back to its event', async () => {
  const events = SERVICES.chat(TEXT).map((event, at) => `10:00:${at} DEBUG got ${json(event)}\n`);
  const source = `HTTP/1.1 200 OK\r\n\r\n${events.join('')}${OTHER}`;
  const readable = await read(source);
  expect(readable.text).toMatch(/^HTTP\/1.1 200 OK\s+10:00:0 DEBUG got\s/);
  expect([readable.text.includes(TEXT), readable.text.endsWith(OTHER)]).toEqual([true, true]);
  const at = readable.text.indexOf('keeper');
  const { start, end } = readable.toSource({ start: at, end: at + 2 });
  expect(source.slice(start, end)).toBe('ke');
});

test('other strings are kept, in an event or between two', async () => {
  const events = SERVICES.chat(TEXT);
  events.splice(4, 0, { note: OTHER }, { ...chat({}), warning: 'Slow down, please.' });
  expect((await read(lines(events))).text.split('\n\n').toSorted()).toEqual(
    [...TEXT.split('\n\n'), OTHER, 'Slow down, please.'].toSorted(),
  );
});

test('a stream may be cut anywhere', async () => {
  const source = sse(each('one two three four five six', (content) => ({ choices: [{ delta: { content } }] })));
  const cut = source.indexOf('six') + 1;
  expect((await read(source.slice(0, cut))).text).toBe('one two three four five s');
  for (let end = cut; end < source.length; end++)
    expect((await read(source.slice(0, end))).text).toContain('one two three four five s');
});

test('reasoning and the arguments of a call are texts of their own', async () => {
  const events = [
    ...block(
      0,
      'thinking',
      each(OTHER, (thinking) => ({ type: 'thinking_delta', thinking })),
    ),
    ...block(
      1,
      'tool_use',
      each(json({ body: TEXT }), (part) => ({ type: 'input_json_delta', partial_json: part })),
    ),
  ];
  expect((await read(sse(events))).text).toBe(`${OTHER}\n\n${TEXT}`);
});

test.each([
  ['ids', (content, id) => json(chat({ content }, { id }))],
  ['requests', (response, id) => json({ request_id: id, chunk: { response, done: false } })],
  ['prefixes', (response, id) => `req=${id} ${json({ response, done: false })}`],
])('replies that are interleaved are told apart by their %s', async (_, line) => {
  const [first, second] = [TEXT.repeat(3), OTHER.repeat(3)];
  const source = each(first, (piece, at) => `${line(piece, 'a')}\n${line(piecesOf(second)[at] ?? '', 'b')}\n`).join('');
  const readable = await read(source);
  for (const text of [first, second]) {
    const at = readable.text.indexOf(text);
    const { start, end } = readable.toSource({ start: at, end: at + text.length });
    expect([at >= 0, end - start > source.length / 3]).toEqual([true, true]);
  }
});

test('events with an id each are one reply, and whole replies stay apart', async () => {
  expect((await read(lines(each(TEXT, (content, id) => chat({ content }, { id: `c${id}` }))))).text).toBe(TEXT);
  const whole = [TEXT, OTHER].map((response) => ({ response, done: true }));
  expect((await read(lines(whole))).text).toBe(`${TEXT}\n\n${OTHER}`);
});

test("interleaved choices and calls are joined as OpenAI's client joins them", async () => {
  const step = fc.record({ index: fc.nat(2), call: fc.nat(2), text: fc.stringMatching(/^[a-z é"\n]{1,4}$/) });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 20 }), async (steps) => {
      const calls = [0, 1].map((index) => ({
        index,
        id: 't',
        type: 'function',
        function: { name: 'f', arguments: '' },
      }));
      const events = [
        ...[0, 1, 2].map((index) => chat({ role: 'assistant', tool_calls: calls }, { index })),
        ...steps.map(({ index, call, text }) =>
          chat(call === 2 ? { content: text } : { tool_calls: [{ index: call, function: { arguments: text } }] }, {
            index,
          }),
        ),
        ...[0, 1, 2].map((index) => chat({}, { index, finish: 'stop' })),
      ];
      const { choices } = await ChatCompletionStream.fromReadableStream(
        new Blob([lines(events)]).stream(),
      ).finalChatCompletion();
      const { text } = await read(sse(events));
      for (const { message } of choices)
        for (const joined of [message.content ?? '', ...message.tool_calls.map((call) => call.function.arguments)])
          expect(text).toContain(joined);
    }),
    { numRuns: 30 },
  );
});
