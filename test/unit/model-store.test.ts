import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { hubAccessFrom } from '../../src/downloads/hub-client';
import { ModelStore } from '../../src/downloads/model-store';
import { isHubId } from '../../src/engines/model-source';
import { folderWith } from '../support/files';
import { COMMIT, listen, startHub } from '../support/hub-stand-in';
import { TINY_CONFIGS, tinyModelFiles } from '../support/tiny-models';

const ID = 'owner/tiny';
const WEIGHTS = Buffer.from(Array.from({ length: 300_000 }, (_, n) => n % 251));
const FILES = {
  'config.json': Buffer.from('{}'),
  'tokenizer.json': Buffer.from('{}'),
  'tokenizer_config.json': Buffer.from('{}'),
  'onnx/model_q4.onnx': WEIGHTS,
  'onnx/model.onnx': Buffer.from('graph'),
  'onnx/model.onnx_data': Buffer.from('weights'),
  '../../escape.json': Buffer.from('{}'),
};

let hub, root, store, access;
beforeEach(async () => {
  hub = await startHub(ID, FILES);
  root = folderWith();
  store = new ModelStore(root);
  access = { endpoint: hub.endpoint, offline: false };
});
afterEach(() => hub.close());

async function download(onProgress = () => {}, signal) {
  const plan = await store.plan(ID, 'auto', access);
  await store.download(plan, access, onProgress, signal);
  return { folder: plan.folder, quantisation: plan.quantisation };
}
const weightsIn = ({ folder }) => readFileSync(join(folder, 'onnx/model_q4.onnx')).equals(WEIGHTS);

test('a plan gives the size and fetches nothing', async () => {
  expect(await store.plan(ID, 'auto', access)).toMatchObject({
    quantisation: 'q4',
    totalBytes: 300_006,
    remainingBytes: 300_006,
  });
  expect([hub.requests.length, readdirSync(root)]).toEqual([1, []]);
});

test('a quantisation brings its second file, and a missing one names the others', async () => {
  const { files } = await store.plan(ID, 'fp32', access);
  expect(files.slice(3).map(({ path }) => path)).toEqual(['onnx/model.onnx', 'onnx/model.onnx_data']);
  await expect(store.plan(ID, 'q8', access)).rejects.toThrow('Choose one of its quantisations: q4, fp32.');
});

test('a download reports progress and is then found with no network', async () => {
  const progress = [];
  const model = await download((share) => progress.push(share));
  hub.close();
  expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  expect(progress.at(-1)).toBe(1);
  expect(weightsIn(model)).toBe(true);
  expect(await store.find(ID, 'auto')).toEqual(model);
  expect(await store.find(ID, 'fp32')).toBeUndefined();
});

test('a store in the frozen layout is found', async () => {
  const files = Object.fromEntries(
    Object.entries(FILES)
      .slice(0, 4)
      .map(([path, bytes]) => [`owner/tiny/abc/${path}`, bytes]),
  );
  const folder = folderWith({ ...files, 'owner/tiny/q4.complete': 'abc' });
  expect(await new ModelStore(folder).find(ID, 'auto')).toEqual({
    folder: join(folder, ID, 'abc'),
    quantisation: 'q4',
  });
});

test.each([false, true])('a cancelled download resumes (server ignores ranges: %s)', async (ignoreRange) => {
  const cancel = new AbortController();
  hub.faults.stallAfter = 100_000;
  await expect(download((share) => share === 100_006 / 300_006 && cancel.abort(), cancel.signal)).rejects.toMatchObject(
    {
      name: 'AbortError',
    },
  );
  expect(await store.find(ID, 'auto')).toBeUndefined();

  Object.assign(hub.faults, { stallAfter: undefined, ignoreRange });
  expect((await store.plan(ID, 'auto', access)).remainingBytes).toBe(200_000);
  expect(weightsIn(await download())).toBe(true);
  expect(hub.requests.at(-1).range).toBe('bytes=100000-');
});

test.each([
  [{ breakAfter: 100_000 }, 'stopped part-way'],
  [{ corrupt: true }, 'its hash is wrong'],
])('%j is an error, and the next try works', async (fault, message) => {
  Object.assign(hub.faults, fault);
  await expect(download()).rejects.toThrow(message);
  expect(await store.find(ID, 'auto')).toBeUndefined();
  delete hub.faults[Object.keys(fault)[0]];
  expect(weightsIn(await download())).toBe(true);
});

test('a gated model needs the token, which goes to the Hub alone', async () => {
  hub.faults.token = 'hf_secret';
  await expect(download()).rejects.toMatchObject({
    code: 'hub-token-needed',
    message: expect.stringContaining('gated'),
  });
  access.token = 'hf_secret';
  expect(weightsIn(await download())).toBe(true);
  expect(hub.requests.filter(({ origin }) => origin === 'storage').map(({ authorization }) => authorization)).toEqual([
    undefined,
  ]);
});

test.each([
  ['a mirror', { mirror: true }, {}],
  ['an expired token', {}, { token: 'hf_expired' }],
])('a public model comes in spite of %s', async (_, faults, more) => {
  Object.assign(hub.faults, faults);
  Object.assign(access, more);
  expect(weightsIn(await download())).toBe(true);
});

test('a proxy is used, unless NO_PROXY names the host', async () => {
  const passed = [];
  const proxy = await listen(({ url, headers }, response) => {
    passed.push(url);
    request(url, { headers }, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))).end();
  });
  onTestFinished(proxy.close);
  access.proxy = hubAccessFrom({ http_proxy: proxy.url, NO_PROXY: 'example.org,127.0.0.1' }).proxy;
  await store.plan(ID, 'auto', access);
  expect(passed).toEqual([]);
  access.proxy = hubAccessFrom({ HTTP_PROXY: proxy.url }).proxy;
  expect(weightsIn(await download())).toBe(true);
  expect(passed).toHaveLength(hub.requests.length - 1);
});

test.each([
  ['online', false, WEIGHTS, 0],
  ['offline', true, WEIGHTS, 0],
  ['unless its hash is wrong', false, Buffer.from(WEIGHTS).reverse(), 1],
])("Hugging Face's own cache is reused, %s", async (_, offline, weights, fetched) => {
  const cached = { ...Object.fromEntries(Object.entries(FILES).slice(0, 3)), 'onnx/model_q4.onnx': weights };
  const snapshot = Object.entries(cached).map(([path, bytes]) => [
    `models--owner--tiny/snapshots/${COMMIT}/${path}`,
    bytes,
  ]);
  Object.assign(access, {
    offline,
    sharedCache: folderWith({ ...Object.fromEntries(snapshot), 'models--owner--tiny/refs/main': COMMIT }),
  });
  expect((await store.plan(ID, 'auto', access)).remainingBytes).toBe(0);
  expect(weightsIn(await download())).toBe(true);
  expect(hub.requests.filter(({ url }) => url.includes('/resolve/'))).toHaveLength(fetched);
});

test('safetensors are converted with progress, and then deleted', async () => {
  hub.close();
  access.endpoint = (hub = await startHub(ID, tinyModelFiles('gpt2'))).endpoint;
  const words = [];
  const model = await download((_, text) => words.push(text));
  expect(words.at(-1)).toBe('Converting, 100%');
  expect(await store.find(ID, 'auto')).toEqual({ ...model, quantisation: 'q8' });
  expect(readdirSync(model.folder)).not.toContain('model.safetensors');
});

test.each([
  [
    {
      ...tinyModelFiles('gpt2'),
      'config.json': Buffer.from(JSON.stringify({ ...TINY_CONFIGS.gpt2, model_type: 'bert' })),
    },
    /is bert.*ONNX export/,
  ],
  [{ 'README.md': WEIGHTS, 'tiny-Q4_K_M.gguf': WEIGHTS }, /GGUF.*server/],
])('model %# is refused before its weights are fetched', async (files, cure) => {
  hub.close();
  access.endpoint = (hub = await startHub(ID, files)).endpoint;
  await expect(download()).rejects.toThrow(cure);
  expect([hub.requests.filter(({ origin }) => origin === 'storage'), readdirSync(root)]).toEqual([[], []]);
});

test('an unknown model, a dead server and offline mode each say so', async () => {
  await expect(store.plan(ID, 'auto', { ...access, offline: true })).rejects.toThrow('HF_HUB_OFFLINE');
  expect(hub.requests).toEqual([]);
  await expect(store.plan('owner/other', 'auto', access)).rejects.toThrow('private or does not exist');
  hub.close();
  await expect(store.plan(ID, 'auto', access)).rejects.toThrow('Cannot reach 127.0.0.1');
});

test("the environment is read as the Hub's own clients read it", () => {
  const env = {
    HF_HOME: folderWith({ token: 'from-file\n' }),
    HF_ENDPOINT: `${hub.endpoint}/`,
    HF_HUB_OFFLINE: 'TRUE',
  };
  expect(hubAccessFrom(env)).toMatchObject({
    endpoint: hub.endpoint,
    offline: true,
    token: 'from-file',
    sharedCache: join(env.HF_HOME, 'hub'),
  });
  expect(hubAccessFrom({ ...env, HF_TOKEN: 'from-env', HF_HUB_OFFLINE: '0' })).toMatchObject({
    offline: false,
    token: 'from-env',
  });
});

test.each(['../x', 'a/..', 'a/b/c', '/a/b', 'a/b?c'])('%s is not a Hub id', (text) => {
  expect(isHubId(text)).toBe(false);
});
