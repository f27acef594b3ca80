import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { hubAccessFrom, isHubId } from '../../src/engines/hub/hub-client';
import { ModelStore } from '../../src/engines/hub/model-store';
import { folderWith } from '../support/files';
import { startHub } from '../support/hub-stand-in';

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
  const model = await download((bytes) => progress.push(bytes));
  hub.close();
  expect(progress).toEqual(progress.toSorted((a, b) => a - b));
  expect(progress.at(-1)).toBe(300_006);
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
  await expect(download((bytes) => bytes === 100_006 && cancel.abort(), cancel.signal)).rejects.toMatchObject({
    name: 'AbortError',
  });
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
  expect(hubAccessFrom(env)).toEqual({ endpoint: hub.endpoint, offline: true, token: 'from-file' });
  expect(hubAccessFrom({ ...env, HF_TOKEN: 'from-env', HF_HUB_OFFLINE: '0' })).toMatchObject({
    offline: false,
    token: 'from-env',
  });
});

test.each(['../x', 'a/..', 'a/b/c', '/a/b', 'a/b?c'])('%s is not a Hub id', (text) => {
  expect(isHubId(text)).toBe(false);
});
