import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const ban = (message, ...group) => ({ group, message });
const layers = (...names) =>
  ban(
    'Imports point down: front ends, worker, lab, marking and payload, engines and formats, core.',
    ...names.map((name) => `**/${name}/**`),
  );
const ABOVE_FEATURES = ['worker', 'server', 'cli', 'extension'];
const vscode = { regex: '^vscode$', message: 'Only src/extension may import vscode.' };
const native = {
  ...ban(
    'Native code loads only on the model thread.',
    'onnxruntime-*',
    '@huggingface/transformers',
    '**/local-engine',
    '**/runtime',
    '**/native',
    '**/model-keeper',
  ),
  allowTypeImports: true,
};
const io = {
  regex: '^(node:)?(fs|path|os|net|https?|child_process|worker_threads)(/|$)',
  message: 'The core knows nothing of files, networks or processes.',
};
const restrict = (files, ...patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});

export default defineConfig(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['src/**/*.ts', 'webview/**/*.ts', 'scripts/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts', '.json'] })],
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
    },
  },
  restrict(
    ['src/core/**'],
    vscode,
    native,
    io,
    layers('files', 'formats', 'engines', 'lab', 'marking', 'payload', ...ABOVE_FEATURES),
  ),
  restrict(
    ['src/files/**', 'src/formats/**', 'src/engines/**'],
    vscode,
    layers('lab', 'marking', 'payload', ...ABOVE_FEATURES),
  ),
  restrict(['src/lab/**', 'src/marking/**', 'src/payload/**'], vscode, native, layers(...ABOVE_FEATURES)),
  restrict(['src/worker/**'], vscode, native, layers('server', 'cli', 'extension')),
  restrict(['src/worker/model-*.ts'], vscode, layers('server', 'cli', 'extension')),
  restrict(['src/server/**'], vscode, native, layers('cli', 'extension')),
  restrict(['src/cli/**'], vscode, native, layers('extension')),
  restrict(['src/extension/**'], native, layers('server', 'cli')),
  restrict(['webview/**'], vscode, {
    ...ban('The page draws and computes nothing.', '../src/**'),
    allowTypeImports: true,
  }),
);
