// Each stand-in answers as its comment's source says that the service does.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { AzureOpenAI } from 'openai';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ChatServer } from '../../src/engines/remote/chat';
import { eventOf } from '../support/chat-stand-in';

const HELLO = [200, { choices: [{ message: { content: 'Hello' }, finish_reason: 'stop' }] }];
const HI = [{ role: 'user', content: 'Hi' }];

/** `answer` gives [status, body, headers], or takes the response over. */
async function service(answer, { path = '/v1', ...spec } = {}) {
  const [requests, pauses] = [[], []];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    requests.push({ url: request.url, headers: request.headers, body: body && JSON.parse(body) });
    const [status, value, headers] = answer(requests.at(-1), response, requests.length) ?? [];
    if (status)
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(value));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  const given = { url: origin + path, model: 'm', apiKey: 'sesame', timeoutMs: 60_000, ...spec };
  const chat = new ChatServer(given, async (ms) => pauses.push(ms));
  return { origin, chat, requests, pauses, ask: () => chat.reply(HI).catch((error) => error) };
}

const named = (code, words) => ({ code, message: expect.stringContaining(words) });
const google = (code, message, more) => [code, [{ error: { code, message, ...more } }]];

// The messages are those that users of Gemini, OpenAI and Anthropic quote in their clients' bug reports.
test.each([
  [
    google(400, 'Missing or invalid Authorization header.'),
    undefined,
    'server-key-needed',
    'wants an API key (Missing',
  ],
  [google(400, 'API key not valid. Please pass a valid API key.'), 'sesame', 'server-key-needed', '(API key not valid'],
  [google(403, "Method doesn't allow unregistered callers"), undefined, 'server-key-needed', 'wants an API key'],
  [google(400, 'User location is not supported for the API use.'), 'sesame', 'server-refused', '(User location'],
  [[401, { error: { message: 'Incorrect API key provided: sesame' } }], 'sesame', 'server-key-needed', 'provided: …)'],
  [
    [403, { error: { message: 'Project `p` does not have access to model `m`' } }],
    'sesame',
    'server-refused',
    'to model',
  ],
  [[403, 'Forbidden'], 'sesame', 'server-key-needed', 'did not accept'],
  [
    [429, { error: { message: 'You exceeded your quota', code: 'insufficient_quota' } }],
    'k',
    'server-refused',
    'quota',
  ],
])('%j with the key %s is asked once, and named', async (answer, apiKey, code, words) => {
  const { ask, requests } = await service(() => answer, { apiKey });
  expect([await ask(), requests.length]).toMatchObject([named(code, words), 1]);
});

describe('a list of models that refuses the key', () => {
  const refused = [401, { type: 'error', error: { type: 'authentication_error', message: 'Invalid bearer token' } }];
  const chatRoute = ({ headers, body }) =>
    headers.authorization !== 'Bearer sesame' ? refused : body.messages.length > 0 ? HELLO : [400, {}];
  const anthropic = (request) => {
    const { url, headers } = request;
    if (url !== '/v1/models') return chatRoute(request);
    if (headers.authorization || headers['x-api-key'] !== 'sesame') return refused;
    return headers['anthropic-version'] ? [200, { data: [{ type: 'model', id: 'first' }] }] : [400, {}];
  };

  test("is asked for in Anthropic's own way", async () => {
    const { ask, requests } = await service(anthropic, { model: undefined });
    expect([await ask(), requests.at(-1).body.model]).toEqual([{ text: 'Hello' }, 'first']);
  });

  test('is empty if chat takes the key', async () => {
    const { chat } = await service((request) => (request.body ? chatRoute(request) : refused));
    expect(await chat.models()).toEqual([]);
  });

  test('still tells of a wrong key', async () => {
    const { chat } = await service(anthropic, { apiKey: 'wrong' });
    await expect(chat.models()).rejects.toMatchObject(named('server-key-needed', 'Invalid bearer token'));
  });
});

test.each(['', '/chat/completions'])("Azure is asked as OpenAI's own client asks it, given …%s", async (route) => {
  const [base, query] = ['/openai/deployments/m', '?api-version=2024-10-21'];
  const answer = ({ url }) => (url.startsWith(`${base}/chat/`) ? HELLO : [404, {}]);
  const { ask, origin, requests } = await service(answer, { path: base + route + query });
  expect(await ask()).toEqual({ text: 'Hello' });
  const theirs = new AzureOpenAI({ endpoint: origin, apiKey: 'sesame', apiVersion: '2024-10-21' });
  await theirs.chat.completions.create({ model: 'm', messages: HI });
  const [ours, reference] = requests.slice(-2).map(({ url, headers }) => [url, headers['api-key']]);
  expect(ours).toEqual(reference);
});

describe('a rate limit', () => {
  test('with no advice is waited out for a minute', async () => {
    const { ask, pauses } = await service((_, __, count) => (count < 5 ? [429, {}] : HELLO));
    expect(await ask()).toEqual({ text: 'Hello' });
    expect(pauses.reduce((a, b) => a + b)).toBeGreaterThanOrEqual(60_000);
  });

  test.each([
    [[429, {}, { 'retry-after-ms': '1500', 'retry-after': '2' }], 1500],
    [google(429, 'Quota exceeded', { details: [{ retryDelay: '37s' }] }), 37_000],
  ])('of %j is waited out as the server asks', async (answer, ms) => {
    const { ask, pauses } = await service((_, __, count) => (count === 1 ? answer : HELLO));
    expect([await ask(), pauses]).toEqual([{ text: 'Hello' }, [ms]]);
  });
});

describe('a model that thinks in silence', () => {
  test('may outlast the time-out, also after its first empty event', async () => {
    const think = (_, response) => {
      response.write(eventOf(''));
      setTimeout(() => response.end(`${eventOf('Hello')}data: [DONE]\n\n`), 600);
    };
    const { ask, requests } = await service(think, { timeoutMs: 500 });
    expect([await ask(), requests.length]).toEqual([{ text: 'Hello' }, 1]);
  });

  test.each([
    ['never answers', 100, () => {}, 'silent for 1 s'],
    ['loses its gateway', 500, (_, response) => void setTimeout(() => response.writeHead(504).end(), 550), '504'],
  ])('and %s is asked only once', async (_, timeoutMs, answer, words) => {
    const { ask, requests } = await service(answer, { timeoutMs });
    expect([await ask(), requests.length]).toMatchObject([named('chat-failed', words), 1]);
  });
});
