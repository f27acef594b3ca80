import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { RemoteWriter } from '../../src/engines/remote/remote-writer';
import { serverRoot } from '../../src/engines/remote/spec';
import { openTokenizer } from '../../src/engines/tokenizers/tokenizer-folder';
import { startServer } from '../support/server-stand-in';
import { keyFor } from '../support/texts';
import { tokenizerFolder, tokenKey } from '../support/token-texts';

const key = keyFor('remote');
const tokenizer = openTokenizer(tokenizerFolder('gpt2'));
const ownKey = (scheme, params) => ({ ...tokenKey(scheme, params, { device: 'cpu' }), openTokenizer: tokenizer });
const chat = { kind: 'chat', messages: [{ role: 'user', content: 'Hello' }] };
const raw = { kind: 'raw', text: 'Once upon a time' };

function writerFor({ url }, spec = {}) {
  const pauses = [];
  const writer = new RemoteWriter({ url: `${url}/v1/`, timeoutMs: 60_000, ...spec }, async (ms) => pauses.push(ms));
  const write = (request = {}, hooks) =>
    writer.generate({ key, prompt: raw, ...request, settings: { maxTokens: 30, seed: 1, ...request.settings } }, hooks);
  return { write, pauses };
}

describe('stepping', () => {
  test.each([
    ['vllm', { prompt: expect.stringMatching(/^<user>Hello<assistant> w/), add_special_tokens: false }],
    ['llama.cpp', { prompt: expect.stringMatching(/^<user>Hello<assistant> w/) }],
    ['ollama', { messages: [chat.messages[0], { role: 'assistant' }] }],
    ['tgi', { inputs: expect.stringMatching(/^<user>Hello<assistant> w/), parameters: { top_n_tokens: 5 } }],
  ])('marks the text of %s, which never sees the secret', async (kind, lastRequest) => {
    const server = await startServer(kind, { apiKey: 'sesame', maxTop: kind === 'tgi' ? 5 : 20 });
    const { text } = await writerFor(server, { apiKey: 'sesame' }).write({ prompt: chat, settings: { maxTokens: 40 } });
    expect(text).toMatch(/^w[a-z]+( w[a-z]+){39}$/);
    expect(detect(text, [key]).verdict).toBe('marked');
    expect(server.requests.at(-1).body).toMatchObject(lastRequest);
    expect(JSON.stringify(server.requests)).not.toContain(key.params.secret);
  });

  test.each([
    ['vllm', '<|im_end|>'],
    ['tgi', '</s>'],
  ])("ends at %s's end token, unless more is required", async (kind, end) => {
    const server = await startServer(kind, {
      next: () => [
        [end, -0.001],
        [' more', -12],
      ],
    });
    expect(await writerFor(server).write()).toMatchObject({ text: '', finishReason: 'stop' });
    expect((await writerFor(server).write({ settings: { minTokens: 2 } })).text).toBe(' more more');
  });

  test.each([
    ['vllm', '\ufffd'],
    ['vllm', 'bytes:\\xf0\\x9f'],
    ['llama.cpp', [0xf0, 0x9f]],
    ['tgi', ''],
  ])('%s finishes a character that starts with the token %j', async (kind, half) => {
    const samples = [
      [half, '🤗\ufffd'],
      [' tea', ' tea for two'],
      [half, ' 很好'],
    ];
    const server = await startServer(kind, {
      next: () => [
        [' tea', -0.7],
        [half, -0.7],
      ],
      sample: () => samples.shift(),
    });
    expect((await writerFor(server).write({ settings: { maxTokens: 3 } })).text).toBe('🤗 tea 很');
  });

  test('a server with no log-probabilities is refused, and gives no text', async () => {
    const pieces = [];
    const writing = writerFor(await startServer('ollama', { maxTop: 0 })).write(
      {},
      { onText: (piece) => pieces.push(piece) },
    );
    await expect(writing).rejects.toThrow('gives no log-probabilities');
    expect(pieces).toEqual([]);
  });

  test('a key that only a local model can write with is refused', async () => {
    await expect(writerFor(await startServer('vllm')).write({ key: ownKey('textseal', {}) })).rejects.toThrow(
      'cannot write with the textseal key',
    );
  });
});

describe("a server's own watermark", () => {
  const CASES = [
    ['vllm', { key: 77 }, {}],
    ['tgi', { delta: 4 }, {}],
    ['sglang', { key: 'abc' }, {}],
    ['sglang', { key: 'abc' }, { keyInRequest: true }],
  ];

  test.each(CASES)('%s %j %j is switched on, and tested once', async (kind, params, options) => {
    const own = ownKey(kind, params);
    const server = await startServer(kind, { key: own, tokenizer, ...options });
    const { write } = writerFor(server);
    await write({ key: own });
    const earlier = server.requests.length;
    const result = await write({ key: own, settings: { maxTokens: 60 } });
    expect(result).toMatchObject({ tokens: 60, promptTokens: 7, finishReason: 'length' });
    expect(detect(result.text, [own]).verdict).toBe('marked');
    expect(server.requests.length).toBe(earlier + 1);
    expect(JSON.stringify(server.requests).includes('0abc')).toBe(options.keyInRequest === true);
  });

  test.each([
    ['has it off', 'vllm', undefined],
    ['has another key', 'vllm', ownKey('vllm', { key: 78 })],
    ['is another system', 'tgi', undefined],
  ])('a server that %s is refused, and gives no text', async (_, kind, serverKey) => {
    const pieces = [];
    const { write } = writerFor(await startServer(kind, { key: serverKey, tokenizer }));
    await expect(
      write({ key: ownKey('vllm', { key: 77 }) }, { onText: (piece) => pieces.push(piece) }),
    ).rejects.toThrow('does not write the vllm mark');
    expect(pieces).toEqual([]);
  });

  test('a stream that breaks off goes on from where it stopped', async () => {
    const own = ownKey('vllm', { key: 77 });
    const server = await startServer('vllm', { key: own, tokenizer });
    server.faults.push({}, { breakAfter: 12 });
    const pieces = [];
    const { text, tokens } = await writerFor(server).write({ key: own }, { onText: (piece) => pieces.push(piece) });
    expect([tokens, pieces.length, pieces.join('')]).toEqual([30, 30, text]);
    expect(server.requests.at(-1).body).toMatchObject({
      prompt: raw.text + pieces.slice(0, 12).join(''),
      max_tokens: 18,
      watermarking: true,
    });
  });

  test('a setting that cannot be passed on is refused by name', async () => {
    const { write } = writerFor(await startServer('tgi', { tokenizer }));
    await expect(write({ key: undefined, settings: { minP: 0.1 } })).rejects.toThrow('min-p');
  });
});

describe('trouble', () => {
  test('429 and 5xx are tried again, after longer and longer pauses or as the server asks', async () => {
    const server = await startServer('vllm');
    server.faults.push({ status: 503 }, { status: 500 }, { status: 429, headers: { 'retry-after': '7' } });
    const { write, pauses } = writerFor(server);
    expect((await write({ settings: { maxTokens: 2 } })).tokens).toBe(2);
    expect([pauses.length, pauses[1] > pauses[0], pauses[2]]).toEqual([3, true, 7000]);
  });

  test.each([
    [Array(5).fill({ status: 502 }), 'server-failed', /answered 502 \(busy\).*5 times/],
    [
      [{ status: 429, headers: { 'retry-after': new Date(4e12).toUTCString() } }],
      'server-failed',
      /Try again in \d+ minutes/,
    ],
    [[{ status: 400, message: 'bad header Bearer sesame' }], 'server-refused', /\(bad header Bearer …\)/],
    [[{ status: 307, headers: { location: '/elsewhere' } }], 'server-refused', /answered 307/],
    [
      [{ status: 200, message: 'x' }, ...Array(4).fill({ status: 200, message: 'out of memory' })],
      'server-failed',
      /out of memory/,
    ],
  ])('%j ends in a named error', async (faults, code, message) => {
    const server = await startServer('vllm');
    server.faults.push(...faults);
    await expect(writerFor(server, { apiKey: 'sesame' }).write()).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });

  test('silence is a time-out', async () => {
    const server = await startServer('vllm');
    server.faults.push(...Array(50).fill({ silent: true }));
    await expect(writerFor(server, { timeoutMs: 50 }).write()).rejects.toThrow('was silent');
  });

  test('a missing API key is asked for', async () => {
    await expect(writerFor(await startServer('vllm', { apiKey: 'sesame' })).write()).rejects.toMatchObject({
      code: 'server-key-needed',
    });
  });

  test('cancelling keeps the text so far', async () => {
    const server = await startServer('vllm');
    server.faults.push({}, { silent: true });
    const stop = new AbortController();
    const writing = writerFor(server).write({}, { signal: stop.signal });
    await expect.poll(() => server.faults.length).toBe(0);
    stop.abort();
    expect(await writing).toMatchObject({ tokens: 1, finishReason: 'cancelled' });
  });

  test.each(['localhost:8000', 'file:///etc', 'http://me:sesame@localhost', 'http://localhost/?key=sesame'])(
    'the address %s is refused',
    (url) => {
      expect(() => serverRoot(url)).toThrow(/^The server's address must(?!.*sesame)/);
    },
  );
});
