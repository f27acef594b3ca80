import { describe, expect, onTestFinished, test } from 'vitest';
import { findModel, findNamedOrDefault } from '../../src/downloads/find-model';
import { ModelStore } from '../../src/downloads/model-store';
import { summarise } from '../../src/engines/local/devices';
import { loadFailure } from '../../src/engines/local/load-failure';
import { DEFAULT_HUB_CODE_MODEL, DEFAULT_HUB_MODEL } from '../../src/engines/model-source';
import { folderWith } from '../support/files';
import { startHub } from '../support/hub-stand-in';
import { safetensorsOf, TINY_CONFIGS, tinyModelFiles, tinyTensors } from '../support/tiny-models';

const { 'model.safetensors': WEIGHTS, ...DESCRIPTION } = tinyModelFiles('gpt2');
const EXPORTS = {
  'tokenizer.json': Buffer.from('{}'),
  'onnx/model_q4.onnx': WEIGHTS,
  'onnx/model_quantized.onnx': WEIGHTS,
};

async function supplyOf(id, files) {
  const hub = await startHub(id, files);
  onTestFinished(hub.close);
  const store = new ModelStore(folderWith());
  return {
    hub,
    store,
    access: async () => ({ endpoint: hub.endpoint, offline: false }),
    requireConsent: async () => {},
    download: (plan, access) => store.download(plan, access, () => {}),
    convert: (path) => store.convertFolder(path, () => {}),
    weightsFetched: () => hub.requests.filter(({ origin }) => origin === 'storage').map(({ url }) => url.slice(1)),
  };
}

test.each([
  [DEFAULT_HUB_MODEL, 'auto', 'model.safetensors'],
  [DEFAULT_HUB_MODEL, 'q8', 'model.safetensors'],
  [DEFAULT_HUB_MODEL, 'q4', 'onnx/model_q4.onnx'],
  [DEFAULT_HUB_CODE_MODEL, 'auto', 'onnx/model_quantized.onnx'],
  ['owner/other', 'auto', 'onnx/model_q4.onnx'],
])('of %s, which has exports too, %s takes %s', async (id, choice, weights) => {
  const { store, access } = await supplyOf(id, { ...tinyModelFiles('gpt2'), ...EXPORTS });
  const { files } = await store.plan(id, choice, await access());
  expect(files.map(({ path }) => path).filter((path) => /onnx|safetensors/.test(path))).toEqual([weights]);
});

describe('the default for code', () => {
  async function find(supply, wish) {
    const told = [];
    const found = await findNamedOrDefault({ quantisation: 'auto', ...wish }, folderWith(), supply, (text) =>
      told.push(text),
    );
    return { ...found, told };
  }

  test('gives way to the one for prose, and says why, whether the Hub lacks it or is away', async () => {
    const supply = await supplyOf(DEFAULT_HUB_MODEL, tinyModelFiles('gpt2'));
    const standIn = (cause) => ({
      folder: expect.stringContaining('SmolLM2-360M'),
      told: [expect.stringMatching(`so ${DEFAULT_HUB_MODEL} writes code too.*${cause}`)],
    });
    expect(await find(supply, { code: true })).toMatchObject(standIn('does not exist'));
    supply.hub.close();
    expect(await find(supply, { code: true })).toMatchObject(standIn('Cannot reach'));
  });

  test('is used where it can be had', async () => {
    const supply = await supplyOf(DEFAULT_HUB_CODE_MODEL, { ...DESCRIPTION, ...EXPORTS });
    expect(await find(supply, { code: true })).toMatchObject({ folder: expect.stringContaining('Coder'), told: [] });
  });

  test('is not replaced if the user named it, or turned its download down', async () => {
    const without = await supplyOf(DEFAULT_HUB_MODEL, tinyModelFiles('gpt2'));
    await expect(find(without, { code: true, model: DEFAULT_HUB_CODE_MODEL })).rejects.toThrow('does not exist');
    const supply = await supplyOf(DEFAULT_HUB_CODE_MODEL, { ...DESCRIPTION, ...EXPORTS });
    supply.requireConsent = async () => AbortSignal.abort().throwIfAborted();
    await expect(find(supply, { code: true })).rejects.toMatchObject({ name: 'AbortError' });
  });
});

describe('shards', () => {
  const tensors = tinyTensors(TINY_CONFIGS.gpt2);
  const sharded = (...names) => ({
    ...DESCRIPTION,
    'first.safetensors': safetensorsOf(tensors.slice(0, 5)),
    'second.safetensors': safetensorsOf(tensors.slice(5)),
    'model-00001-of-00003.safetensors': Buffer.from('left from an earlier save'),
    'model.safetensors.index.json': Buffer.from(JSON.stringify({ metadata: {}, weight_map: { ...names } })),
  });
  const hubSource = { kind: 'hub', id: 'owner/tiny' };

  test('are those that the index names, on the Hub and in a folder', async () => {
    const files = sharded('first.safetensors', 'first.safetensors', 'second.safetensors');
    const supply = await supplyOf(hubSource.id, files);
    expect((await findModel(hubSource, 'auto', supply)).quantisation).toBe('q8');
    expect(supply.weightsFetched()).toEqual(['first.safetensors', 'second.safetensors']);
    expect((await findModel({ kind: 'folder', path: folderWith(files) }, 'auto', supply)).folder).toContain(
      '.converted',
    );
  });

  test.each([
    ['third.safetensors', 'names third.safetensors, which is not there'],
    ['../first.safetensors', 'is no list of safetensors files'],
  ])('an index that names %s is refused before any weights are fetched', async (name, cause) => {
    const supply = await supplyOf(hubSource.id, sharded('first.safetensors', name));
    await expect(findModel(hubSource, 'auto', supply)).rejects.toThrow(cause);
    expect(supply.weightsFetched()).toEqual([]);
  });
});

test.each([
  [
    'darwin arm64 22.6.0',
    'dlopen(/a/b/onnxruntime_binding.node, 0x0001): Symbol not found: __ZNSt3',
    /Symbol not found.*macOS 14/,
  ],
  ['darwin arm64 23.0.0', 'dlopen(/a/b/onnxruntime_binding.node): slice is not valid', /slice is not valid.*Reinstall/],
  ['darwin x64 24.0.0', "Cannot find module '../bin/onnxruntime_binding.node'", /Intel Macs/],
  [
    'win32 x64 10.0',
    'A dynamic link library (DLL) initialization routine failed.\r\nC:\\a\\b.node',
    /routine failed.*latest Microsoft Visual C\+\+/,
  ],
  ['win32 x64 10.0', 'Das angegebene Modul wurde nicht gefunden.', /Modul wurde.*Visual C\+\+/],
  [
    'win32 arm64 10.0',
    "Cannot find module '../bin/b.node'\nRequire stack:\n- C:\\a.js",
    /'b.node'\)\. Reinstall Filigree for win32-arm64/,
  ],
  ['linux x64 5.4', "/lib64/libm.so.6: version `GLIBC_2.27' not found", /GLIBC_2.27.*glibc 2.28/],
  ['linux x64 6.1', 'Error loading shared library ld-linux-x86-64.so.2', /Alpine/],
])('on %s, %j is told with its cure', (system, message, told) => {
  const [platform, arch, release] = system.split(' ');
  expect(loadFailure(new Error(message), { platform, arch, release }).message).toMatch(told);
});

test("CUDA's missing library is named, since that tells its version", () => {
  const message =
    'Failed to load library libonnxruntime_providers_cuda.so with error: libcublasLt.so.13: cannot open shared object file';
  expect(summarise(new Error(message))).toBe('libcublasLt.so.13 is not installed');
});
