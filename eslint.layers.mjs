// The invariants of docs/architecture.md. Each ban holds for `import`, `import()` and `require()` alike.

/** From the bottom up. A folder may import from its own line and from earlier ones, but one front end not from another. */
const LAYERS = [
  ['core'],
  ['files'],
  ['formats', 'tokenizers'],
  ['engines'],
  ['downloads'],
  ['key-import'],
  ['lab', 'messages'],
  ['record'],
  ['check'],
  ['marking', 'sources'],
  ['copies'],
  ['scan'],
  ['worker'],
  ['server', 'mcp'],
  ['cli', 'extension', 'library'],
];
const FRONT_ENDS = LAYERS.at(-1);

const vscode = { regex: '^vscode$', message: 'Only src/extension may import vscode.' };
const native = {
  regex:
    '^(onnxruntime-|@huggingface/transformers)|/(local-engine|sentence-model|open-model|runtime|native|model-keeper)$',
  message: 'Native code loads only on the model thread.',
  allowTypeImports: true,
};
const network = {
  regex: '^((node:)?(net|tls|dns|dgram|https?|http2)|undici)(/|$)',
  message: 'Only engines/proxy.ts and the server use the network.',
  allowTypeImports: true,
};
const io = {
  regex: '^(node:)?(fs|path|os|process|child_process|worker_threads|cluster|readline|tty|module|vm)(/|$)',
  message: 'The core knows nothing of files or processes.',
};
const NETWORK_GLOBALS = ['fetch', 'WebSocket', 'EventSource', 'XMLHttpRequest'];

function upwardFrom(folder) {
  const own = LAYERS.findIndex((layer) => layer.includes(folder));
  const others = FRONT_ENDS.includes(folder)
    ? FRONT_ENDS.filter((name) => name !== folder)
    : LAYERS.slice(own + 1).flat();
  const banned = folder === 'extension' || folder === 'library' ? [...others, 'server', 'mcp'] : others;
  return {
    regex: `^(\\./)?(\\.\\./)+(src/)?(${banned.join('|')})(/|$)`,
    message: 'Imports point down. eslint.layers.mjs has the order.',
  };
}

function restrict(files, bans, { globals = NETWORK_GLOBALS, computedImports = false } = {}) {
  const loads = bans.flatMap(({ regex, message }) => {
    const path = `/${regex.replaceAll('/', '\\x2f')}/`;
    return [
      `ImportExpression[source.value=${path}]`,
      `CallExpression[callee.name="require"][arguments.0.value=${path}]`,
    ].map((selector) => ({ selector, message }));
  });
  const computed = {
    selector: 'ImportExpression[source.type!="Literal"]',
    message: 'Lint cannot follow a computed import.',
  };
  return {
    files,
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns: bans }],
      'no-restricted-syntax': ['error', ...loads, ...(computedImports ? [] : [computed])],
      'no-restricted-globals': ['error', ...globals],
      'no-restricted-properties': [
        'error',
        ...['globalThis', 'global'].flatMap((object) => globals.map((property) => ({ object, property }))),
      ],
    },
  };
}

const usual = (folder) => [upwardFrom(folder), vscode, native, network];
const without = (folder, allowed) => usual(folder).filter((ban) => ban !== allowed);

export default [
  ...LAYERS.flat().map((folder) => restrict([`src/${folder}/**`], usual(folder))),
  restrict(['src/core/**'], [...usual('core'), io], { globals: [...NETWORK_GLOBALS, 'process', 'console'] }),
  restrict(
    ['src/engines/local/{local-engine,sentence-model,open-model,runtime,native}.ts'],
    without('engines', native),
  ),
  restrict(['src/worker/model-*.ts'], without('worker', native)),
  restrict(['src/engines/proxy.ts'], without('engines', network), {
    globals: NETWORK_GLOBALS.filter((name) => name !== 'fetch'),
  }),
  restrict(['src/server/**'], without('server', network)),
  restrict(['src/extension/**'], without('extension', vscode)),
  // It loads the module that a user's config names.
  restrict(['src/lab/custom-scheme.ts'], usual('lab'), { computedImports: true }),
  restrict(
    ['webview/**'],
    [vscode, { regex: '/src/', message: 'The page draws and computes nothing.', allowTypeImports: true }],
  ),
];
