import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { createKey, fingerprintOf, isPublic } from '../../src/core/keys/key';
import { formatKeyFile, parseKeyFile } from '../../src/core/keys/key-file';
import { presetKey, PRESETS } from '../../src/core/keys/presets';
import { SCHEME_NAMES, schemeNamed } from '../../src/core/schemes';
import { importKey } from '../../src/key-import/import-key';
import { openTokenizer } from '../../src/tokenizers/tokenizer-folder';
import { folderWith } from '../support/files';
import { OPENING } from '../support/texts';
import { FORMS, tokenizerFolder, tokenKey } from '../support/token-texts';

function imported(json, files = {}) {
  const chooseScheme = (schemes) => Promise.reject(new Error(`ambiguous: ${schemes}`));
  return importKey({
    bytes: Buffer.from(json),
    source: 'f.json',
    folder: folderWith(files),
    given: {},
    readFile,
    chooseScheme,
  });
}

test.each([
  [
    '{"do_sample": true, "watermarking_config": {"bias": 2.5, "seeding_scheme": "selfhash"}}',
    'transformers-greenlist',
    { bias: 2.5 },
  ],
  [
    '{"watermarking_config": {"ngram_len": 5, "keys": [1, 9007199254740993], "debug_mode": false}}',
    'transformers-synthid',
    { keys: [1, '9007199254740993'] },
  ],
  ['{"key": 18446744073709551615}', 'vllm', { key: '18446744073709551615', context_width: 4 }],
  ['{"key": "42", "algorithm": "dual_key_gumbel"}', 'vllm', { key: '42', alpha: 0.1 }],
  ['{"key": "42", "context_width": 2}', 'vllm', { context_width: 2 }],
  ['{"key": "0xAB", "key_b": null, "context_window": null}', 'sglang', { key: '00000000000000ab', context_window: 4 }],
  ['{"key": "42", "default_enabled": true}', 'sglang', { key: '0000000000000042' }],
  [
    '{"algorithm_name": "EXP", "prefix_length": 4, "hash_key": 7, "threshold": 1e-4, "top_k": 0}',
    'markllm',
    { hash_key: 7 },
  ],
  [
    '{"algorithm_name": "SynthID", "ngram_len": 5, "keys": [1], "detector_type": "mean"}',
    'deepmind-synthid',
    { keys: [1] },
  ],
  ['{"ngram_len": 5, "keys": [1], "device": "cuda:0"}', 'deepmind-synthid', { keys: [1] }],
  ['{"gamma": 0.25, "seeding_scheme": "simple_1"}', 'lm-watermarking', { gamma: 0.25 }],
  ['{"secret_key": 9, "method": "uniform"}', 'textseal', { secret_key: 9 }],
  ['{"salt_key": 7, "ngram": 2}', 'three-bricks', { salt_key: 7, ngram: 2 }],
  [
    "{'rng': 'Internal', 'hash_len': 3, 'min_hash': False, 'secret_key': 5, 'key_len': None, 'generator': 'exponential'}",
    'markmywords',
    { hash_len: 3, min_hash: false, secret_key: 5, key_len: null },
  ],
])('%s imports as %s', async (json, scheme, params) => {
  const key = await imported(json);
  expect(key).toMatchObject({ scheme, params });
  expect(parseKeyFile(Buffer.from(formatKeyFile(key)), 'again')).toEqual(key);
});

test("vLLM's key_file is read, and a tokenizer beside the file is taken", async () => {
  const key = await imported('{"key_file": "secret.txt"}', {
    'secret.txt': '12345678901234567890\n',
    'tokenizer.json': '{}',
  });
  expect(key.params.key).toBe('12345678901234567890');
  expect(await readFile(join(key.tokenizer, 'tokenizer.json'), 'utf8')).toBe('{}');
});

test("a detector saved by transformers brings its weights and its model's name", async () => {
  const names = ['prior', 'likelihood_model_watermarked.delta', 'likelihood_model_watermarked.beta'];
  const offsets = [
    [0, 4],
    [4, 20],
    [20, 28],
  ];
  const header = JSON.stringify(
    Object.fromEntries(names.map((name, at) => [name, { dtype: 'F32', data_offsets: offsets[at] }])),
  );
  const parts = [
    BigUint64Array.of(BigInt(header.length)),
    Buffer.from(header),
    Float32Array.of(0.5, 9, 9, 3, 9, -1, -2),
  ];
  const weights = Buffer.concat(parts.map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength)));
  const config =
    '{"watermarking_depth": 2, "model_name": "a/b", "watermarking_config": {"ngram_len": 5, "keys": [1, 2]}}';
  expect(await imported(config, { 'model.safetensors': weights })).toMatchObject({
    tokenizer: 'a/b',
    params: { bayesian: { beta: [-1, -2], delta: [[], [3]], prior: 0.5 } },
  });
  await expect(imported(config, { 'model.safetensors': weights.subarray(0, -3) })).rejects.toThrow('float32 weights');
});

test.each([
  ['{"key": "42"}', 'ambiguous: sglang,vllm'],
  ["{'generator': 'its'}\n{'generator': 'binary'}", 'several configurations'],
  ['{"transformers_version": "5.0"}', 'no "watermarking_config"'],
  ['{"name": "my-package"}', 'neither a key file nor'],
  ['{"watermarking_config": {"ngram_len": 5}}', '"params.keys" is missing'],
  ['{"watermarking_config": {"greenlist_ratio": 1}}', '"params.greenlist_ratio" must be a number above 0'],
  ['{"watermarking_config": {"hash_key": 1}}', 'unknown field "hash_key"'],
  [
    '{"watermarking_config": {"ngram_len": 5, "keys": [1], "sampling_table_size": 4294967296}}',
    '"params.sampling_table_size"',
  ],
  ['{"algorithm": "gumbel"}', '"params.key" is missing'],
  ['{"algorithm": "gumbel", "key": 18446744073709551616}', '"params.key" must be a whole number'],
  ['{"algorithm": "gumbel", "key": 1.2345678901234567e19}', '"params.key" must be a whole number'],
  ['{"key": 42, "context_window": 4}', '"params.key" must be 1 to 16 hex digits'],
  ['{"algorithm_name": "SWEET"}', '"params.algorithm_name" must be KGW, EXP or Unigram'],
  ['{"filigree": 1, "scheme": "tgi", "params": {}, "vocabSize": 1e10}', '"vocabSize" must be a whole number from 2'],
  ['{"filigree": 1, "scheme": "tgi", "params": {}, "device": "mps"}', '"device" must be cpu, cuda'],
  [
    '{"filigree": 1, "scheme": "lm-watermarking", "params": {"seeding_scheme": "ff-x-1-True-31337"}}',
    '"params.seeding_scheme"',
  ],
])('%s is refused', async (json, message) => {
  const error = await imported(json).catch((thrown) => thrown);
  expect(error.message).toContain(message);
  expect(error.message).not.toMatch(/31337|551616/);
});

test('what a key lacks for reading is named', () => {
  expect(() => detect(OPENING, [tokenKey('tgi', {})])).toThrow('"vocabSize"');
  expect(() => detect(OPENING, [tokenKey('vllm', { key: 1 })])).toThrow('"tokenizer"');
});

test('presets are public, and new keys are not, except where the key is fixed', () => {
  expect(PRESETS.map(({ id }) => isPublic(presetKey(id)))).toEqual([true, true, true]);
  expect(SCHEME_NAMES.filter((name) => isPublic(createKey('k', name)))).toEqual(['tgi']);
  expect(SCHEME_NAMES.map((name) => schemeNamed(name).name)).toEqual(SCHEME_NAMES);
});

test.each(FORMS)('a report on %s holds no secret', (_, scheme, paramsFor) => {
  const key = {
    ...tokenKey(scheme, paramsFor(987_654_321), { device: 'cpu' }),
    openTokenizer: openTokenizer(tokenizerFolder('gpt2')),
  };
  expect(JSON.stringify(detect(OPENING, [key]))).not.toMatch(new RegExp(`987654321|3ade68b1|${key.params.keys?.[1]}`));
});

test('a fingerprint covers the tokenizer, and not how a number is written', () => {
  const of = (key, tokenizer) => fingerprintOf(tokenKey('vllm', { key }, { tokenizer }));
  expect(of(42, 'a/b')).toBe(of('42', 'a/b'));
  expect(of(42, 'a/b')).not.toBe(of(42, 'a/c'));
});
