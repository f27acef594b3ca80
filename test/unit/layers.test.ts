import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';
import layers from '../../eslint.layers.mjs';

const complaints = (file, code) =>
  new Linter().verify(
    code,
    [
      typescript.configs.base,
      ...layers.map((each) => ({ ...each, files: each.files.map((glob) => glob.replace(/\*\*$/, '**/*.ts')) })),
    ],
    `src/${file}.ts`,
  );
const waysToLoad = (path) => [
  `import { a } from '${path}';`,
  `export * from '${path}';`,
  `await import('${path}');`,
  `require('${path}');`,
];

test.each([
  ['core/a', '../engines/proxy'],
  ['core/keys/a', '../../files/cache'],
  ['core/a', 'node:fs/promises'],
  ['core/a', 'child_process'],
  ['formats/a', '../downloads/hub-client'],
  ['engines/local/a', '../../scan/walk'],
  ['scan/a', '../worker/client'],
  ['cli/a', '../extension/settings'],
  ['cli/a', 'vscode'],
  ['library/a', 'onnxruntime-node'],
  ['worker/main', '../engines/local/local-engine'],
  ['engines/convert/a', '@huggingface/transformers'],
  ['lab/a', 'node:https'],
  ['downloads/a', 'undici'],
])('%s may not load %s in any way', (file, path) => {
  expect(waysToLoad(path).map((code) => complaints(file, code).map(({ fatal }) => fatal ?? 'refused'))).toEqual(
    Array(4).fill(['refused']),
  );
});

test.each([
  ['core/a', "fetch('x');"],
  ['extension/a', "globalThis.fetch('x');"],
  ['engines/remote/a', 'const { fetch: get } = globalThis;'],
  ['core/a', 'process.env.HOME;'],
  ['core/a', 'console.log(1);'],
  ['formats/a', 'await import(name);'],
])('%s may not run %s', (file, code) => {
  expect(complaints(file, code)).toMatchObject([{ ruleId: expect.stringContaining('no-restricted') }]);
});

test.each([
  ['cli/a', "await import('../server/listen');"],
  ['engines/proxy', "fetch('x'); await import('undici');"],
  ['worker/model-thread', "import { a } from '../engines/local/local-engine';"],
  ['extension/a', "import * as vscode from 'vscode';"],
])('%s may run %s', (file, code) => {
  expect(complaints(file, code)).toEqual([]);
});
