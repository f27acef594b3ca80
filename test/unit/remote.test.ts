import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { Lookahead } from '../../src/engines/remote/lookahead';
import { openServerWriter } from '../../src/engines/remote/server-writer';
import { serverRoot } from '../../src/engines/remote/spec';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { END, startServer, wordsAfter } from '../support/server-stand-in';
import { keyFor } from '../support/texts';
import { tokenizerFolder, tokenKey } from '../support/token-texts';

const key = keyFor('remote');
const tokenizer = openTokenizer(tokenizerFolder('gpt2'));
const ownKey = (scheme, params) => ({ ...tokenKey(scheme, params, { device: 'cpu' }), openTokenizer: tokenizer });
const chat = { kind: 'chat', messages: [{ role: 'user', content: 'Hello' }] };
const raw = { kind: 'raw', text: 'Once upon a time' };

function writerFor({ url }, spec = {}, tuning = {}) {
  const pauses = [];
  let opening;
  const write = async (request = {}, hooks) => {
    const pause = async (ms) => pauses.push(ms);
    opening ??= openServerWriter({ url: `${url}/v1/`, timeoutMs: 60_000, ...spec }, undefined, {
      pause,
      lookahead: 3,
      ...tuning,
    });
    return (await opening).write(
      { key, prompt: raw, ...request, settings: { maxTokens: 30, seed: 1, ...request.settings } },
      hooks,
    );
  };
  return { write, pauses };
}

const KINDS = ['vllm', 'sglang', 'llama.cpp', 'ollama', 'lm-studio', 'tgi', 'gateway'];
const RENDERED = expect.stringMatching(/^<user>Hello<assistant> w/);
const CONTINUED = [chat.messages[0], { role: 'assistant', content: expect.stringMatching(/^ w/) }];
const chances = (table) => Object.entries(table).map(([piece, chance]) => [piece, Math.log(chance)]);

describe('stepping', () => {
  test.each([
    ['vllm', { prompt: RENDERED, add_special_tokens: false }],
    ['sglang', { text: RENDERED }],
    ['llama.cpp', { prompt: expect.arrayContaining(['<user>Hello<assistant>', expect.any(Number)]) }],
    ['ollama', { model: 'toy', prompt: RENDERED, raw: true }],
    ['lm-studio', { model: 'toy', input: CONTINUED }],
    ['tgi', { inputs: RENDERED, parameters: { top_n_tokens: 5 } }],
    ['gateway', { messages: CONTINUED }],
  ])('marks a chat on %s, which sees one start token and never the secret', async (kind, lastRequest) => {
    const server = await startServer(kind, { apiKey: 'sesame' });
    const { text } = await writerFor(server, { apiKey: 'sesame' }).write({ prompt: chat, settings: { maxTokens: 40 } });
    expect(text).toMatch(/^w[a-z]+( w[a-z]+){39}$/);
    expect(detect(text, [key]).verdict).toBe('marked');
    expect(server.requests.at(-1).body).toMatchObject(lastRequest);
    expect(JSON.stringify(server.requests)).not.toContain(key.params.secret);
  });

  test.each(KINDS)('continues a document on %s, at its indent', async (kind) => {
    const prompt = { kind: 'document', before: 'def f(x):\n    ', after: '' };
    const { text } = await writerFor(await startServer(kind)).write({ prompt, settings: { maxTokens: 40 } });
    expect(text).toMatch(/^w[a-z]+( w[a-z]+){39}$/);
    expect(detect(text, [key]).verdict).toBe('marked');
  });

  test.each(KINDS)('writes strongly on %s, at temperature 0', async (kind) => {
    const server = await startServer(kind);
    const settings = { strength: 'strong', temperature: 0, maxTokens: 60 };
    const { text, greedy } = await writerFor(server).write({ prompt: chat, settings });
    expect(text).toMatch(/^w[a-z]+( w[a-z]+){59}$/);
    expect([detect(text, [key]).verdict, greedy]).toEqual(['marked', false]);
    expect(JSON.stringify(server.requests)).not.toContain(key.params.secret);
  });

  test("refuses to write strongly with a server's own mark", async () => {
    const request = { key: ownKey('vllm', { key: 42 }), settings: { strength: 'strong' } };
    await expect(writerFor(await startServer('vllm')).write(request)).rejects.toThrow('need a filigree-1 key');
  });

  test.each(KINDS)('ends where the model on %s does, unless more is required', async (kind) => {
    const server = await startServer(kind, { next: () => chances({ [END]: 0.9, ' more': 0.1 }) });
    const { write } = writerFor(server);
    expect(await write({ settings: { temperature: 0 } })).toMatchObject({ text: '', finishReason: 'stop' });
    expect((await write({ settings: { minTokens: 2, temperature: 0.2 } })).text).toBe(' more more');
  });

  test.each(KINDS)('characters of several tokens arrive whole from %s, in their right share', async (kind) => {
    const [head, tail] = [
      [0xf0, 0x9f],
      [0xa4, 0x97],
    ];
    // A rare half character comes last, since it overwrites the likely one in a list that is keyed by text.
    const next = (text) =>
      text.endsWith('\ufffd')
        ? [[tail, 0]]
        : [
            [head, Math.log(0.6)],
            [' tea', Math.log(0.4)],
            [[0xe2], Math.log(1e-9)],
          ];
    const { text } = await writerFor(await startServer(kind, { next })).write({
      settings: { maxTokens: 300, temperature: 1 },
    });
    expect(text).toMatch(/^(🤗| tea)+$/u);
    const [faces, teas] = [/🤗/gu, /tea/g].map((each) => text.match(each).length);
    expect(Math.abs(faces / (faces + teas) - 0.6)).toBeLessThan(0.12);
  });

  test('the likeliest token keeps its chance when a rare one has the same text', async () => {
    const next = () => [...chances({ ' tea': 0.9, ' milk': 0.1 }), [' tea', Math.log(1e-9)]];
    const { write } = writerFor(await startServer('vllm', { next }));
    expect((await write({ settings: { temperature: 0, maxTokens: 3 } })).text).toBe(' tea tea tea');
  });

  test('asking ahead changes no text, and saves requests', async () => {
    const next = (text) =>
      wordsAfter(text)
        .slice(0, 3)
        .map(([word], at) => [word, Math.log([0.7, 0.2, 0.1][at])]);
    const servers = await Promise.all(['vllm', 'llama.cpp', 'ollama'].map((kind) => startServer(kind, { next })));
    const outcome = async (server, lookahead, seed) => {
      server.requests.length = 0;
      const { text } = await writerFor(server, {}, { lookahead }).write({
        key: keyFor(`ahead ${seed}`),
        settings: { seed },
      });
      return [text, server.requests.filter(({ writes }) => writes).length];
    };
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...servers),
        fc.integer({ min: 2, max: 8 }),
        fc.nat(1000),
        async (server, ahead, seed) => {
          const [[slow, each], [fast, fewer]] = [await outcome(server, 1, seed), await outcome(server, ahead, seed)];
          expect([fast, each, fewer < 25]).toEqual([slow, 30, true]);
        },
      ),
      { numRuns: 15 },
    );
  });

  test.each([
    ['near', { roundTrip: 1, perToken: 20 }, 1],
    ['far', { roundTrip: 100, perToken: 10 }, 3],
    ['far and quick', { roundTrip: 100, perToken: 0.1 }, 8],
  ])('a %s server is asked for %j ahead', (_, { roundTrip, perToken }, expected) => {
    const lookahead = new Lookahead(() => roundTrip);
    for (let request = 0; request < 30; request++) {
      const tokens = lookahead.nextLength();
      lookahead.noteRequest(tokens, roundTrip + perToken * tokens);
    }
    expect(lookahead.nextLength()).toBe(expected);
  });

  test('candidates that are spelt "Ġword" are written with spaces', async () => {
    const { text } = await writerFor(await startServer('gateway', { glyphs: true })).write({ prompt: chat });
    expect(text).toMatch(/^w[a-z]+( w[a-z]+){29}$/);
  });

  test("a template that trims the assistant's message does not make line breaks repeat", async () => {
    const next = (text) =>
      text.endsWith('\n') ? wordsAfter(text) : [['\n', Math.log(0.5)], ...wordsAfter(text).slice(0, 10)];
    const { write } = writerFor(await startServer('gateway', { prefill: 'trims', next }));
    expect((await write({ prompt: chat })).text).toMatch(/^(?=[^]*\n)(\n? ?w[a-z]+)+$/);
  });

  test.each([
    ['ollama', { maxTop: 0 }, 'gives no log-probabilities'],
    ['vllm', { maxTop: 0 }, 'gives no log-probabilities'],
    ['gateway', { prefill: 'restarts' }, 'starts a new answer'],
    ['lm-studio', { prefill: 'restarts' }, 'starts a new answer'],
    ['tgi', { losesSpaces: true }, 'does not keep the spaces'],
  ])('%s with %j is refused, and gives no text', async (kind, options, cause) => {
    const pieces = [];
    const { write } = writerFor(await startServer(kind, options));
    await expect(write({ prompt: chat }, { onText: (piece) => pieces.push(piece) })).rejects.toThrow(cause);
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

  test.each(['llama.cpp', 'ollama', 'tgi'])('a plain stream from %s goes on to the minimum length', async (kind) => {
    const next = (text) => chances(text.endsWith(' b') ? { [END]: 0.9, ' a': 0.1 } : { ' b': 1 });
    const { write } = writerFor(await startServer(kind, { next }));
    expect((await write({ key: undefined, settings: { temperature: 0, minTokens: 5 } })).text).toBe(' b a b a b');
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
    const writing = writerFor(server, {}, { lookahead: 1 }).write({}, { signal: stop.signal });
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
