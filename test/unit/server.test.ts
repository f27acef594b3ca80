import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { InferenceClient, setLogger } from '@huggingface/inference';
import OpenAI from 'openai';
import { describe, expect, onTestFinished, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { generate } from '../../src/core/generation/generate';
import { listen } from '../../src/server/listen';
import { partsFor } from '../support/serving';
import { range } from '../support/statistics';
import { keyFor } from '../support/texts';
import { scriptedEngine, toyEngine } from '../support/toy-engine';

// The client reaches TGI's own routes only through methods that it calls deprecated.
setLogger({ ...console, warn() {} });

const key = keyFor('server');
const WORDS = range(40).map((at) => ` ${'abcdefgh'[at % 8]}${'aeiou'[at % 5]}`);
const freeEngine = () => toyEngine(WORDS, () => [-Infinity, ...WORDS.map(() => 0)]);
const counting = () => scriptedEngine([' one', ' two', ' three']);
const messages = [{ role: 'user', content: 'Hello there' }];
const tools = [{ type: 'function', function: { name: 'f' } }];

async function serve({ engine = freeEngine, access, limits } = {}) {
  const backend = {
    model: 'toy',
    contextLength: 1000,
    write: (request, signal, onToken) => generate(engine(), request, { signal, onToken }),
  };
  const server = await listen(
    {
      ...partsFor([key], { access, limits: { maxRunning: 2, maxWaiting: 2, maxBodyBytes: 10_000, ...limits } }),
      writer: backend,
    },
    0,
  );
  let closing;
  const close = (graceMs) => (closing ??= server.close(graceMs));
  onTestFinished(() => close(0));
  const { url } = server;
  return {
    url,
    close,
    post: (route, body, options) => fetch(url + route, { method: 'POST', body: JSON.stringify(body), ...options }),
    metrics: async () => (await fetch(`${url}/metrics`)).text(),
    openai: new OpenAI({ baseURL: `${url}/v1`, apiKey: access?.clients?.[0].token ?? 'none', maxRetries: 0 }),
    hf: (route = '') => new InferenceClient(undefined, { endpointUrl: url + route }),
  };
}

async function all(stream) {
  const items = [];
  for await (const item of await stream) items.push(item);
  return items;
}

test.each([
  [
    '/v1/chat/completions',
    (field) => ({ messages, max_tokens: 40, temperature: 0, ...field }),
    (body) => body.choices[0].message.content,
  ],
  [
    '/v1/completions',
    (field) => ({ prompt: 'Hi', max_tokens: 40, temperature: 0, ...field }),
    (body) => body.choices[0].text,
  ],
  [
    '/v1/responses',
    (field) => ({ input: 'Hi', max_output_tokens: 40, temperature: 0, ...field }),
    (body) => body.output[0].content[0].text,
  ],
  [
    '/generate',
    (field) => ({ inputs: 'Hi', parameters: { max_new_tokens: 40, do_sample: false, ...field } }),
    (body) => body.generated_text,
  ],
])('%s writes strongly only when it is asked to', async (route, bodyWith, textOf) => {
  const { post } = await serve();
  const isMarked = async (field) =>
    detect(textOf(await (await post(route, bodyWith(field))).json()), [key]).verdict === 'marked';
  expect([await isMarked({}), await isMarked({ strength: 'strong' })]).toEqual([false, true]);
  expect(await (await post(route, bodyWith({ strength: 'loud' }))).text()).toContain('must be natural or strong');
});

describe("OpenAI's client", () => {
  test('gets n different marked answers with usage, and the same when it streams', async () => {
    const { openai, post } = await serve();
    const request = { model: 'gpt-4o', messages, max_tokens: 40, n: 2, seed: 3, top_p: null };
    const { choices, usage } = await openai.chat.completions.create(request);
    expect(choices).toMatchObject(
      range(2).map((index) => ({ index, finish_reason: 'length', message: { role: 'assistant' } })),
    );
    expect(usage).toEqual({ prompt_tokens: 2, completion_tokens: 80, total_tokens: 82 });
    const texts = choices.map(({ message }) => message.content);
    expect(texts[0]).not.toBe(texts[1]);
    for (const text of texts)
      expect(await (await post('/v1/detect', { text })).json()).toMatchObject({ verdict: 'marked' });

    const streamed = await openai.chat.completions
      .stream({ ...request, stream_options: { include_usage: true } })
      .finalChatCompletion();
    expect(streamed).toMatchObject({
      usage,
      choices: texts.map((content) => ({ message: { content }, finish_reason: 'length' })),
    });
  });

  test.each([
    [{}, ' one two three', 'stop'],
    [{ max_tokens: 2 }, ' one two', 'length'],
    [{ stop: 'o th' }, ' one tw', 'stop'],
    [{ stop: ['three!'], echo: true }, 'Count: one two three', 'stop'],
  ])('completes with %j', async (more, text, reason) => {
    const { openai } = await serve({ engine: counting });
    const request = { model: 'toy', prompt: 'Count:', ...more };
    expect((await openai.completions.create(request)).choices).toMatchObject([{ text, finish_reason: reason }]);
    const pieces = (await all(openai.completions.create({ ...request, stream: true }))).map(
      ({ choices }) => choices[0],
    );
    expect([pieces.map((piece) => piece.text).join(''), pieces.at(-1).finish_reason]).toEqual([text, reason]);
  });

  test("gets the model's log-probabilities in both forms, and penalties apply", async () => {
    const { openai } = await serve({
      engine: () => toyEngine([' a', ' b'], () => [-Infinity, Math.log(0.75), Math.log(0.25)]),
    });
    const request = { model: 'toy', temperature: 0, max_tokens: 2, frequency_penalty: 2 };
    const [likely, rare] = [0.75, 0.25].map((chance) => expect.closeTo(Math.log(chance)));
    expect(
      (await openai.chat.completions.create({ ...request, messages, logprobs: true, top_logprobs: 1 })).choices[0]
        .logprobs.content,
    ).toMatchObject([
      { token: ' a', logprob: likely, bytes: [32, 97] },
      { token: ' b', logprob: rare, top_logprobs: [{ token: ' a', logprob: likely }] },
    ]);
    expect(
      (await openai.completions.create({ ...request, prompt: 'x', logprobs: 2 })).choices[0].logprobs,
    ).toMatchObject({
      tokens: [' a', ' b'],
      token_logprobs: [likely, rare],
      top_logprobs: [{ ' a': likely, ' b': rare }, {}],
      text_offset: [0, 2],
    });
  });

  const call = { id: '1', type: 'function', function: { name: 'f', arguments: '{}' } };
  test.each([
    [{ tools, tool_choice: 'auto' }, 'Ignored: `tools`.'],
    [{ keep_alive: '5m', options: { num_ctx: 9, num_predict: 9 } }, 'Ignored: `keep_alive`, `options.num_ctx`.'],
    [
      { reasoning_effort: 'low', chat_template_kwargs: { a: 1 } },
      'Ignored: `reasoning_effort`, `chat_template_kwargs`.',
    ],
    [{ max_tokens: -1, top_p: 0, stop: [''], tools: [], store: false }, undefined],
    [
      {
        messages: [
          ...messages,
          { role: 'assistant', content: null, tool_calls: [call] },
          { role: 'tool', content: '4' },
        ],
      },
      undefined,
    ],
  ])('answers %j, as other programs send it', async (more, warning) => {
    const { openai } = await serve({ engine: counting });
    const [choice] = (await openai.chat.completions.create({ model: 'toy', messages, ...more })).choices;
    expect([choice.message.content, choice.warning]).toEqual(['one two three', warning]);
  });

  test.each([
    [Array(20).fill('Count:'), 20],
    [[0], 1],
    [[[0], [0]], 2],
  ])('completes the prompts %j', async (prompt, count) => {
    const { openai } = await serve({ engine: () => toyEngine([' a'], () => [-Infinity, 0]) });
    const { choices } = await openai.completions.create({ model: 'toy', prompt, max_tokens: 2 });
    expect(choices.map(({ text }) => text)).toEqual(Array(count).fill(' a a'));
  });

  test.each([
    [{ input: 'Count' }, { status: 'completed', output_text: 'one two three' }],
    [
      {
        instructions: 'Be brief.',
        input: [{ role: 'user', content: [{ type: 'input_text', text: 'Count' }] }],
        max_output_tokens: 2,
        tools,
      },
      { status: 'incomplete', output_text: 'one two', usage: { output_tokens: 2 }, warning: 'Ignored: `tools`.' },
    ],
  ])('gets a response to %j, whole or streamed', async (request, expected) => {
    const { openai } = await serve({ engine: counting });
    expect(await openai.responses.create({ model: 'toy', ...request })).toMatchObject(expected);
    let text = '';
    const stream = openai.responses
      .stream({ model: 'toy', ...request })
      .on('response.output_text.delta', ({ delta }) => (text += delta));
    expect((await all(stream)).at(-1)).toMatchObject({ type: `response.${expected.status}` });
    expect(text).toBe(expected.output_text);
  });

  test('a response cannot build on a stored one', async () => {
    const request = { model: 'toy', input: 'More', previous_response_id: 'resp_1' };
    await expect((await serve()).openai.responses.create(request)).rejects.toMatchObject({
      param: 'previous_response_id',
    });
  });

  test('lists the model', async () => {
    expect((await (await serve()).openai.models.list()).data).toMatchObject([{ id: 'toy', object: 'model' }]);
  });

  test.each([
    [{ tools, tool_choice: 'required' }, 'tool_choice'],
    [{ guided_json: { type: 'object' } }, 'guided_json'],
    [{ response_format: { type: 'json_object' } }, 'response_format'],
    [{ logit_bias: { 5: 1 } }, 'logit_bias'],
    [{ temperature: 3 }, 'temperature'],
    [{ n: 1000, stream: true }, 'n'],
    [{ top_logprobs: 2 }, 'top_logprobs'],
    [{ messages: [{ role: 'user', content: [{ type: 'image_url', image_url: {} }] }] }, 'messages.0.content'],
  ])('%j is refused by name', async (more, param) => {
    const { openai } = await serve();
    await expect(openai.chat.completions.create({ model: 'toy', messages, ...more })).rejects.toMatchObject({
      status: 400,
      type: 'invalid_request_error',
      param,
    });
  });

  test('a long prompt and a suffix that the model cannot use are errors, even for a stream', async () => {
    const { openai } = await serve();
    const create = (more) => openai.completions.create({ model: 'toy', prompt: 'a', stream: true, ...more });
    await expect(create({ prompt: 'a '.repeat(1500) })).rejects.toMatchObject({
      status: 400,
      code: 'context_length_exceeded',
    });
    await expect(create({ suffix: 'z' })).rejects.toThrow('suffix');
  });

  test('a failure in mid-stream is thrown', async () => {
    const { openai } = await serve({
      engine: () => toyEngine([' a'], (answer) => [-Infinity, answer.length > 1 ? NaN : 0]),
    });
    await expect(all(openai.completions.create({ model: 'toy', prompt: 'a', stream: true }))).rejects.toThrow(
      'not numbers',
    );
  });
});

describe("Hugging Face's client", () => {
  test.each([
    ['textGeneration', (hf, request) => hf().textGeneration(request)],
    ['/generate', (hf, request) => hf('/generate').request(request)],
    ['the root route', async (hf, request) => (await hf().request(request))[0]],
  ])('gets marked text from %s, unless it switches the watermark off', async (_, call) => {
    const { hf } = await serve();
    const verdicts = [];
    for (const watermark of [undefined, true, false]) {
      const answer = await call(hf, { inputs: 'Go', parameters: { max_new_tokens: 60, seed: 1, watermark } });
      verdicts.push(detect(answer.generated_text, [key]).verdict);
    }
    expect(verdicts).toEqual(['marked', 'marked', 'not-found']);
  });

  test.each([
    [{}, [' one', ' two', ' three', ''], 'eos_token'],
    [{ max_new_tokens: 2 }, [' one', ' two'], 'length'],
    [{ stop: ['e tw'] }, [' on', 'e tw'], 'stop_sequence'],
  ])('streams with %j', async (more, texts, reason) => {
    const { hf } = await serve({ engine: counting });
    const request = { inputs: 'Count:', parameters: { details: true, seed: 9, ...more } };
    const details = { finish_reason: reason, generated_tokens: texts.length, seed: 9 };
    const events = await all(hf('/generate_stream').streamingRequest(request));
    expect(events).toMatchObject(texts.map((text, at) => ({ index: at + 1, token: { text } })));
    expect(events.map((event) => event.generated_text)).toEqual([...texts.slice(1).fill(null), texts.join('')]);
    expect(events.at(-1).details).toMatchObject(details);
    expect(await hf('/generate').request(request)).toMatchObject({
      generated_text: texts.join(''),
      details: { ...details, tokens: texts.map((text) => ({ text })) },
    });
  });

  test.each([
    [{ temperature: 0 }, '`temperature` must be strictly positive'],
    [{ top_p: 1 }, '`top_p` must be > 0.0 and < 1.0'],
    [{ max_new_tokens: 0 }, '`max_new_tokens` must be strictly positive'],
    [{ stop: ['a', 'b', 'c', 'd', 'e'] }, '`stop` supports up to 4'],
    [{ best_of: 2 }, '`best_of` is not supported'],
    [{ grammar: { type: 'regex', value: 'a' } }, '`grammar` is not supported'],
  ])('%j fails validation', async (parameters, message) => {
    const { post, hf } = await serve();
    const response = await post('/generate', { inputs: 'a', parameters });
    expect([response.status, await response.json()]).toEqual([
      422,
      { error: expect.stringContaining(`Input validation error: ${message}`), error_type: 'validation' },
    ]);
    expect(await (await post('/generate_stream', { inputs: 'a', parameters })).text()).toMatch(/^data: .*"validation"/);
    await expect(all(hf('/generate_stream').streamingRequest({ inputs: 'a', parameters }))).rejects.toThrow(message);
  });

  test('info, health and metrics', async () => {
    const { url, post, metrics } = await serve();
    await post('/generate', { inputs: 'a', parameters: { max_new_tokens: 3 } });
    expect(await (await fetch(`${url}/info`)).json()).toMatchObject({ model_id: 'toy', max_total_tokens: 1000 });
    expect((await fetch(`${url}/health`)).status).toBe(200);
    expect(await metrics()).toMatch(/^tgi_request_success 1$[^]*^tgi_request_generated_tokens_sum 3$/m);
  });
});

describe('guards', () => {
  async function statusWith(url, headers) {
    const [response] = await once(httpRequest(`${url}/health`, { headers }).end(), 'response');
    response.resume();
    return response.statusCode;
  }

  test.each([
    [{ host: 'localhost:1' }, 200],
    [{ host: 'gpu.example' }, 200],
    [{ host: 'rebound.example' }, 403],
    [{ host: '127.0.0.1.rebound.example' }, 403],
    [{ origin: 'https://notes.example' }, 200],
    [{ origin: 'https://page.example' }, 403],
    [{ origin: 'http://localhost:3000' }, 403],
    [{ origin: 'null' }, 403],
  ])('%j gets %i', async (headers, status) => {
    const { url } = await serve({
      access: { allowedHosts: ['gpu.example'], allowedOrigins: ['https://notes.example'] },
    });
    expect(await statusWith(url, headers)).toBe(status);
  });

  test('another address needs a token, and a token is checked on every route', async () => {
    await expect(serve({ access: { host: '0.0.0.0' } })).rejects.toThrow('needs a bearer token');
    const { url, openai } = await serve({ access: { clients: [{ token: 'sesame' }] } });
    expect([await statusWith(url, {}), await statusWith(url, { authorization: 'Bearer sesam' })]).toEqual([401, 401]);
    expect((await openai.models.list()).data).toHaveLength(1);
  });

  test('a large body gets 413, with or without a length, and a broken one 400', async () => {
    const { post } = await serve();
    const text = 'a'.repeat(20_000);
    expect((await post('/v1/detect', { text })).status).toBe(413);
    expect((await post('/generate', 0, { body: new Blob([text]).stream(), duplex: 'half' })).status).toBe(413);
    for (const body of ['{"text":', 'null', '{}']) expect((await post('/v1/detect', 0, { body })).status).toBe(400);
  });
});

describe('load', () => {
  /** Its generations wait after their first token until they are let go or cancelled. */
  function gated() {
    const gate = { cancelled: 0 };
    const opened = new Promise((resolve) => (gate.open = resolve));
    gate.engine = () => {
      const engine = counting();
      const nextLogits = async (tokens, signal) => {
        if (tokens.length > 1)
          await Promise.race([opened, once(signal, 'abort').then(() => (gate.cancelled++, signal.throwIfAborted()))]);
        return engine.nextLogits(tokens);
      };
      return { ...engine, nextLogits };
    };
    return gate;
  }

  test('a full queue gives 429, and dropped clients give up their places and their work', async () => {
    const gate = gated();
    const { post, metrics } = await serve(gate);
    const leave = new AbortController();
    for (const stream of [true, false, true, false])
      void post('/v1/completions', { prompt: 'a', stream }, { signal: leave.signal }).catch(() => {});
    await expect.poll(metrics).toContain('tgi_queue_size 2');
    const refused = await post('/generate', { inputs: 'a' });
    expect([refused.status, refused.headers.get('retry-after'), (await refused.json()).error_type]).toEqual([
      429,
      '1',
      'overloaded',
    ]);

    leave.abort();
    await expect.poll(metrics).toMatch(/err="dropped"} 4[^]*tgi_queue_size 0[^]*tgi_batch_current_size 0/);
    expect(gate.cancelled).toBeGreaterThanOrEqual(2);
    gate.open();
    expect((await post('/generate', { inputs: 'a' })).status).toBe(200);
  });

  test('closing lets a request under way finish, and takes no new one', async () => {
    const gate = gated();
    const { post, close, metrics } = await serve(gate);
    const running = post('/generate', { inputs: 'a' });
    await expect.poll(metrics).toContain('tgi_batch_current_size 1');
    const closed = close(60_000);
    await expect(post('/generate', { inputs: 'a' })).rejects.toThrow();
    gate.open();
    expect(await (await running).json()).toMatchObject({ generated_text: ' one two three' });
    await closed;
  });
});
