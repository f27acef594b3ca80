import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { BUNDLED_CONFIGS, bundledConfigPath, readConfig } from '../../src/lab/config/config';
import { parsePythonLiteral, toPythonLiteral } from '../../src/lab/config/python-literal';
import { BUILT_IN_TASKS, textOfPrompt } from '../../src/lab/tasks/tasks';
import { folderWith } from '../support/files';
import { configIn, labFolder } from '../support/lab';
import { keyFor, ROOT } from '../support/texts';

describe('Python literals', () => {
  const value = fc.jsonValue({ maxDepth: 4, stringUnit: 'binary' }).map((each) => JSON.parse(JSON.stringify(each)));
  const isExact = (each) => !/\d{16}/.test(JSON.stringify(each));

  test('read back what they write, and read JSON as JSON does', () => {
    fc.assert(
      fc.property(value.filter(isExact), (each) => {
        expect(parsePythonLiteral(toPythonLiteral(each))).toEqual(each);
        expect(parsePythonLiteral(JSON.stringify(each))).toEqual(each);
      }),
    );
  });

  test('take tuples, trailing commas, comments and 64-bit keys', () => {
    expect(parsePythonLiteral("{'a': (1., -.5e1,), 'key': 18446744073709551615, } # note")).toEqual({
      a: [1, -5],
      key: 2n ** 64n - 1n,
    });
  });

  test.each([
    ["{'a': nothing}", 7],
    ["{'a' 1}", 6],
    ['[1] 2', 5],
    ['['.repeat(100_000), 18],
  ])('give the column of an error (%#)', (line, column) => {
    expect(() => parsePythonLiteral(line)).toThrow(`column ${column}`);
  });
});

describe("MarkMyWords' files", () => {
  const CONFIG = `
model: 'some-lab/big-chat-model'
engine: 'vllm'
watermark: 'specs'
max_new_tokens: 512
num_return_sequences: 2
seed: 7
huffman_coding: 'codes/missing.tsv'
misspellings: 'missing.json'
openai_key: 'sk-very-secret'
paraphrase: True
devices: [0,1]
detect_threads: 1
colour: blue
hull_axis: [['generator', 'rng']]
aggregate_thresholds: [[0.05, 1], [0.05, -1]]
`;
  const spec = {
    rng: 'Internal',
    hash_len: 3,
    min_hash: true,
    key_len: null,
    generator: 'binary',
    temp: 0.7,
    secret_key: 5,
  };
  const external = {
    rng: 'External',
    key_len: 4,
    generator: 'distributionshift',
    delta: 2,
    gamma: 0.5,
    pvalue: 0.02,
    randomize: true,
  };

  test('are read unchanged, as Python or JSON, and each setting that is not honoured is named', async () => {
    const lines = [toPythonLiteral(spec), JSON.stringify(spec), '', toPythonLiteral(external)];
    const { plan, writer } = await configIn(folderWith({ 'config.yml': CONFIG, specs: lines.join('\r\n') }));
    expect(
      plan.entries.map(({ name, temperatures, alpha, source }) => [name, temperatures, alpha, source.kind]),
    ).toEqual([
      ['binary, min-hash 3', [0.7], 0.01, 'fixed'],
      ['binary, min-hash 3 (2)', [0.7], 0.01, 'fixed'],
      ['distributionshift delta 2 gamma 0.5, external 4', [1], 0.02, 'fresh'],
    ]);
    expect(plan.entries[0].source).toEqual(plan.entries[1].source);
    expect(plan).toMatchObject({
      seed: 7,
      tasks: [{ texts: 600 }],
      sampling: { maxTokens: 512, topK: 0 },
      axes: [['generator', 'rng']],
    });
    expect(plan.attacks).toEqual(expect.arrayContaining(['paraphrase', 'synonym:0.75', 'translation:Russian']));
    expect(writer).toEqual({});
    for (const name of [
      'engine',
      'model',
      'huffman_coding',
      'misspellings',
      'openai_key',
      'devices',
      'detect_threads',
      'colour',
    ]) {
      expect(plan.warnings.join()).toContain(name);
    }
    expect(JSON.stringify(plan)).not.toContain('very-secret');
  });

  test('may name keys, by path or in full', async () => {
    const [a, b] = [keyFor('a'), keyFor('b')];
    const folder = labFolder(
      { watermark: ['specs', 'a.json'] },
      { specs: `a.json\n${JSON.stringify(b)}`, 'a.json': formatKeyFile(a) },
    );
    expect((await configIn(folder)).plan.entries.map(({ source }) => source.key)).toEqual([a, b, a]);
  });
});

test.each(Object.keys(BUNDLED_CONFIGS))('the bundled config %s has nothing to warn of', async (name) => {
  const { plan } = await readConfig(bundledConfigPath(ROOT, name), ROOT);
  expect([plan.warnings, plan.entries.length, plan.folder]).toEqual([[], 4, join(ROOT, `lab-${name}`)]);
});

test('built-in tasks repeat no prompt, and a task file takes three forms', async () => {
  for (const { prompts } of BUILT_IN_TASKS) expect(new Set(prompts.map(textOfPrompt)).size).toBe(prompts.length);
  const lines = [
    '{"prompt": "a", "id": 1}',
    '{"prompt": "b", "raw": true}',
    '{"messages": [{"role": "user", "content": "c"}]}',
  ];
  const { plan } = await configIn(
    labFolder({ tasks: 'own.jsonl', texts: null }, { 'own.jsonl': `\ufeff${lines.join('\n')}\n` }),
  );
  expect(plan.tasks).toMatchObject([
    { name: 'own', texts: 3, prompts: [{ kind: 'chat' }, { kind: 'raw', text: 'b' }, { kind: 'chat' }] },
  ]);
});

test.each([
  [{}, { 'config.yml': '' }, 'it is empty'],
  [{}, { 'config.yml': '- a' }, 'not a mapping'],
  [{}, { 'config.yml': 'seed: 1\nopenai_key: "SECRET\n  x: [' }, 'is not valid YAML'],
  [{ max_new_tokens: 'many' }, {}, '"max_new_tokens" must be a whole number'],
  [{ watermark: [] }, {}, '"watermark" must not be empty'],
  [{ watermark: 'nowhere' }, {}, 'nowhere does not exist'],
  [{ watermark: [{ scheme: 'vllm', key: 'k.json' }] }, {}, 'one of "scheme", "key" and "module"'],
  [
    { watermark: [{ scheme: 'vllm', params: { context_width: 0 } }] },
    {},
    'The entry "vllm" is not a valid key: "params.context_width"',
  ],
  [{ watermark: 'specs' }, { specs: '\n' }, 'holds no watermark'],
  [{ watermark: 'specs' }, { specs: "\n{'secret_key': SECRET}" }, /Line 2 of .* \(see column 16\)/],
  [{ watermark: 'specs' }, { specs: "{'generator': 'its', 'temp': -1}" }, '"temp" must be a number'],
  [{ watermark: 'specs' }, { specs: "{'generator': 'other'}" }, 'generator" must be one of'],
  [{ tasks: 'poems' }, {}, 'no task or file "poems"'],
  [{ tasks: 'own.jsonl' }, { 'own.jsonl': '{"prompt": "a"}\n{"text": "b"}' }, 'Line 2 of'],
  [
    { tasks: 'own.jsonl' },
    { 'own.jsonl': Buffer.concat([Buffer.from('"é é é '), Buffer.of(0xff, 0x22)]) },
    'Save it as UTF-8',
  ],
  [{ attacks: 'shout' }, {}, 'no attack "shout"'],
  [{ attacks: 'typo:2' }, {}, 'like typo:0.05'],
  [{ tests: 'best' }, {}, 'best'],
  [{ misspellings: 'm.json' }, { 'm.json': '[]' }, 'not a JSON object from words'],
  [{ texts: 100_000, temperatures: [0.5, 1, 2] }, {}, 'the limit is 200,000'],
])('a bad config is refused with its cause and no secret (%#)', async (settings, files, cause) => {
  const failure = configIn(labFolder(settings, files));
  await expect(failure).rejects.toThrow(cause);
  await expect(failure).rejects.not.toThrow('SECRET');
});
