// Who may call a gateway or a detector, what they learn, and where keys go.
import { createHash, createPublicKey, verify } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, test } from 'vitest';
import { textThrough } from '../../scripts/servers/chat-clients';
import { PATHS, repliesIn } from '../../scripts/servers/chat-upstream';
import { detect } from '../../src/core/detection/detect';
import { createSigningKey, Signer } from '../../src/core/export/signed-result';
import { tagKey } from '../../src/core/keys/tags';
import { parseClients } from '../../src/server/door';
import { RateLimit } from '../../src/server/rate-limit';
import { GATEWAY_KEY as key, gatewayTo, partsFor, served } from '../support/serving';
import { range } from '../support/statistics';
import { markedText } from '../support/texts';

const [{ text: ESSAY }] = repliesIn('dense');
const chat = (more) => ({ model: 'large', messages: [{ role: 'user', content: ESSAY }], ...more });
const clients = [{ token: 'operator' }, { token: 'of-acme', tag: 'acme', alwaysMark: true }];
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const tagOf = async (answer, tags) => detect((await answer.json()).choices[0].message.content, [key], { tags }).tag;
const credentialsIn = (asked) =>
  [
    ...new Set(
      asked.map(({ headers }) =>
        JSON.stringify([headers.authorization, headers['x-api-key'], headers['x-filigree-token']]),
      ),
    ),
  ].map((each) => JSON.parse(each).filter(Boolean));

describe("the upstream's key", () => {
  test.each([
    ['chat', {}, 'client-key', 'Bearer client-key'],
    ['messages', {}, 'client-key', expect.stringMatching(/^(Bearer )?client-key$/)],
    ['chat', { apiKey: 'own' }, 'client-key', 'Bearer own'],
    ['responses', { apiKey: 'own', access: { clients } }, 'operator', 'Bearer own'],
    ['messages', { apiKey: 'own', access: { clients } }, 'of-acme', 'own'],
    ['chat', { access: { clients } }, 'operator', undefined],
  ])('%s, %j: for "%s" the upstream gets %s, for the wordings too', async (api, options, apiKey, sent) => {
    const { url, asked } = await gatewayTo(undefined, options);
    await textThrough(url, { api, apiKey, message: ESSAY });
    expect([asked.length, credentialsIn(asked)]).toEqual([2, [sent ? [sent] : []]]);
  });

  test('a client can send its token beside its own key', async () => {
    const { url, asked } = await gatewayTo(undefined, { access: { clients }, settings: { wordingsModel: 'small' } });
    await textThrough(url, {
      api: 'chat',
      message: ESSAY,
      headers: { 'x-filigree-token': 'operator', 'idempotency-key': '1' },
    });
    expect(credentialsIn(asked)).toEqual([['Bearer client-key']]);
    expect(asked.map(({ json, headers }) => [json.model, headers['idempotency-key']])).toEqual([
      ['large', '1'],
      ['small', undefined],
    ]);
  });

  test('is not quoted back to a client, and follows no redirect', async () => {
    const { post, asked } = await gatewayTo(
      ({ url, headers, response }) =>
        response
          .writeHead(url.endsWith('moved') ? 307 : 401, { location: '/v1/there' })
          .end(url.endsWith('moved') ? '' : `Bad ${headers.authorization}`),
      { apiKey: 'sesame' },
    );
    expect(await (await post(PATHS.chat, chat())).text()).toBe('Bad Bearer [key]');
    expect([(await post('/v1/moved', {}, {}, { redirect: 'manual' })).status, asked.length]).toEqual([307, 2]);
  });
});

test.each([
  ['/v1', '/v1/files/a%20b?x=1', '/v1/files/a%20b?x=1'],
  ['', '/v1/models', '/v1/models'],
  ['/team/v1/', '/tokenize', '/team/tokenize'],
  ['/v1beta/openai', '/v1/models', '/v1beta/openai/models'],
  ['/openai/v1?api-version=1', '/v1/models?a=b', '/openai/v1/models?a=b&api-version=1'],
  ['/team/v1', '/v1/%2e%2e/../admin', undefined],
  ['/v1', 'http://127.0.0.1:1/v1/models', undefined],
])('under %j, %s goes to %s', async (base, path, reached) => {
  const { url, asked } = await gatewayTo(undefined, { base });
  const [{ statusCode }] = await once(request(url, { path, method: 'PUT' }).end('bytes'), 'response');
  expect([statusCode, asked.map((each) => [each.url, each.body])]).toEqual(
    reached ? [200, [[reached, 'bytes']]] : [400, []],
  );
});

test.each(['/chat/completions', '/v1//chat/completions/', '/v1/Chat/%63ompletions'])(
  '%s is no way around the mark',
  async (path) => {
    const { post } = await gatewayTo(({ response }) => response.end('{}'));
    expect((await post(path, chat())).headers.get('x-filigree-watermark')).toBe('no-prose');
  },
);

describe('a caller', () => {
  test('picks a tag by a header, in UTF-8, and only a listed one where there is a list', async () => {
    const tags = ['acme', 'Zoë 東京'];
    const { post, asked } = await gatewayTo(undefined, { tags });
    const withTag = (tag) => post(PATHS.chat, chat(), { 'x-filigree-tag': Buffer.from(tag).toString('latin1') });
    expect(await tagOf(await withTag('Zoe\u0308 東京'), tags)).toBe(tags[1]);
    expect([(await withTag('other')).status, (await withTag('')).status, asked.length]).toEqual([400, 400, 2]);
    expect(asked[0].headers).not.toHaveProperty('x-filigree-tag');
  });

  test('may switch the mark off, unless its token forbids that', async () => {
    const { post, asked } = await gatewayTo(undefined, { access: { clients } });
    const statuses = [];
    for (const token of ['operator', 'of-acme', 'wrong'])
      for (const [body, headers] of [[chat({ watermark: false })], [chat(), { 'x-filigree-watermark': 'off' }]]) {
        const answer = await post(PATHS.chat, body, { ...bearer(token), ...headers });
        statuses.push(answer.headers.get('x-filigree-watermark') ?? answer.status);
      }
    expect(statuses).toEqual(['off', 'off', 403, 403, 401, 401]);
    expect(asked.map(({ json }) => json)).toEqual([chat(), chat()]);
  });

  test('whose token fixes a tag writes with it, and learns of no other', async () => {
    const { post } = await gatewayTo(undefined, { access: { clients }, tags: ['rival'] });
    expect(await tagOf(await post(PATHS.chat, chat(), bearer('of-acme')), ['acme'])).toBe('acme');
    expect((await post(PATHS.chat, chat(), { ...bearer('of-acme'), 'x-filigree-tag': 'rival' })).status).toBe(403);
    const found = async (token, tag, tags) => {
      const answer = await post(
        '/v1/detect',
        { text: markedText(tag ? tagKey(key, tag) : key, 80), tags },
        bearer(token),
      );
      const report = await answer.json();
      return report.tag ?? report.verdict ?? answer.status;
    };
    expect([await found('operator', 'rival'), await found('operator', 'acme'), await found('of-acme', 'acme')]).toEqual(
      ['rival', 'acme', 'acme'],
    );
    expect([
      await found('of-acme', 'rival'),
      await found('of-acme'),
      await found('of-acme', 'rival', ['rival']),
    ]).toEqual(['not-found', 'not-found', 403]);
  });

  test('from a foreign page, or with too large a body, reaches no upstream', async () => {
    const { post, asked } = await gatewayTo(undefined, { limits: { maxBodyBytes: 100 } });
    const statuses = [
      (await post(PATHS.chat, {}, { origin: 'http://other.test' })).status,
      (await post(PATHS.chat, chat())).status,
    ];
    expect([statuses, asked]).toEqual([[403, 413], []]);
  });
});

test.each([
  '{"token": "sesame"}',
  '[{"token": "open sesame"}]',
  '[{"token": "sesame", "tags": []}]',
  '[{"token": "sesame',
])('the clients %s are refused, and not quoted', (text) =>
  expect(() => parseClients(text, 'c.json')).toThrow(/^(?!.*sesame).*c\.json/),
);

test('a gateway whose upstream is gone is healthy and not ready, and says why', async () => {
  const { url, post, behind } = await gatewayTo(undefined, { access: { clients } });
  behind.stop();
  expect([
    (await fetch(`${url}/health`)).status,
    (await fetch(`${url}/ready`)).status,
    (await fetch(`${url}/metrics`)).status,
  ]).toEqual([200, 503, 401]);
  expect(await (await post(PATHS.messages, {}, bearer('operator'))).json()).toMatchObject({
    type: 'error',
    error: { message: expect.stringContaining('refused') },
  });
});

describe('a public detector', () => {
  const text = markedText(tagKey(key, 'acme'), 80);
  const start = (perMinute = 100) =>
    served(
      partsFor([key], {
        access: { isPublic: true },
        tags: ['acme'],
        detector: { rateLimit: new RateLimit(perMinute, 0), signer: new Signer(createSigningKey(), '', '1.2') },
      }),
    );

  test('gives a verdict and no more, which its published key verifies', async () => {
    const { url, post } = await start();
    const { signed, ...result } = await (await post('/v1/detect', { text }, { 'x-filigree-tag': 'other' })).json();
    const stated = {
      verdict: 'marked',
      technique: 'watermark:filigree-1',
      sha256: createHash('sha256').update(text).digest('hex'),
    };
    expect(result).toEqual(stated);
    const [header, payload, signature] = signed.split('.');
    const [jwk] = (await (await fetch(`${url}/.well-known/jwks.json`)).json()).keys;
    expect(
      verify(
        null,
        Buffer.from(`${header}.${payload}`),
        createPublicKey({ key: jwk, format: 'jwk' }),
        Buffer.from(signature, 'base64url'),
      ),
    ).toBe(true);
    expect(JSON.parse(Buffer.from(payload, 'base64url'))).toEqual({
      filigreeResult: 1,
      ...stated,
      alpha: 1e-4,
      version: '1.2',
      iat: expect.any(Number),
    });
    const refused = [
      post('/v1/detect', { text, alpha: 0.5 }),
      post('/v1/detect', { text, tags: ['acme'] }),
      fetch(`${url}/metrics`),
      post(PATHS.chat, {}),
    ];
    expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([400, 400, 404, 404]);
  });

  test('is rate-limited, whatever address a caller claims', async () => {
    const { post } = await start(2);
    const answers = [];
    for (const at of range(3)) answers.push(await post('/v1/detect', { text }, { 'x-forwarded-for': `192.0.2.${at}` }));
    expect([answers.map(({ status }) => status), Number(answers[2].headers.get('retry-after')) > 0]).toEqual([
      [200, 200, 429],
      true,
    ]);
  });
});

test.each([
  ['192.0.2.1', '192.0.2.2', false],
  ['forged, 192.0.2.1', 'other, 192.0.2.1:5000', true],
  ['2001:db8::1', '[2001:db8:0:0:5::2]:80', true],
  ['2001:db8:0:1::1', '2001:db8:0:2::1', false],
])('behind a proxy, %s and %s share a limit: %s', (first, second, isShared) => {
  const limit = new RateLimit(1, 1);
  limit.take('127.0.0.1', first);
  const again = expect(() => limit.take('127.0.0.1', second));
  (isShared ? again : again.not).toThrow('Too many');
});

test('a looser alpha gets no signature, and a check does not wait behind writing', async () => {
  const parts = partsFor([key], {
    limits: { maxRunning: 1, maxWaiting: 0 },
    detector: { signer: new Signer(createSigningKey(), '', '1') },
  });
  let isWriting = false;
  const { post } = await served({
    ...parts,
    writer: { model: 'slow', write: () => new Promise(() => (isWriting = true)) },
  });
  post(PATHS.chat, chat()).catch(() => {});
  await expect.poll(() => isWriting).toBe(true);
  const signedAt = async (alpha) => 'signed' in (await (await post('/v1/detect', { text: ESSAY, alpha })).json());
  expect([await signedAt(1e-4), await signedAt(0.9)]).toEqual([true, false]);
});
