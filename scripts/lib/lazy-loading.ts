// What keeps a command's start short: code that most runs do not need is read, and run, on first use.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import compile from 'watr/compile';
import { KERNEL_SOURCES } from '../../src/core/kernel';
import { ROOT } from './shell';

/** Each becomes a file of its own, which all bundles share. */
const LARGE_LIBRARIES = [
  '@huggingface/tokenizers',
  '@lezer/markdown',
  '@zone-eu/mailsplit',
  'chardet',
  'htmlparser2',
  'iconv-lite',
  'jose',
  'prom-client',
  'undici',
  'unpdf',
  'yaml',
  'yauzl',
];

/** Each bundle's name, and its entry point. */
export const SEPARATE_BUNDLES: Readonly<Record<string, string>> = {
  ...Object.fromEntries(LARGE_LIBRARIES.map((name) => [`vendor-${name.replace('@', '').replace('/', '-')}`, name])),
  'mcp-server': join(ROOT, 'src', 'mcp', 'serve.ts'),
  // These three may not import core/errors, of which a second copy would make errors that the first does not know.
  'markdown-tree': join(ROOT, 'src', 'marking', 'prose', 'markdown-tree.ts'),
  'common-words': join(ROOT, 'src', 'marking', 'rules', 'common-words.ts'),
  'syntax-errors': join(ROOT, 'src', 'extension', 'writing', 'syntax-errors.ts'),
};

/** Imports that are costly to run: where they stand, and how their paths end. The build fails if one is not found. */
const DEFERRED: Readonly<Record<string, readonly string[]>> = {
  'src/': ['@stdlib/math-*', './markdown-tree', './common-words', './syntax-errors'],
  'src/core/schemes/built-in.ts': ['./*'],
  'src/core/keys/key.ts': ['/torch-devices', '/fields'],
  'src/core/text/decode.ts': ['./code-pages'],
  'src/tokenizers/tokenizer-folder.ts': ['/tokenizer/tokenizer'],
  'src/downloads/': ['/convert/safetensors', '/convert/architectures'],
  'src/library/': ['../downloads/*'],
  'src/cli/': ['/export/signed-report', '/export/signed-result', '/mcp/serve'],
  'src/extension/': [
    '/export/signed-report',
    '/export/signed-result',
    '/lab/config/config',
    '/keys/presets',
    '/import-key',
    '/messages/textwatermark',
    '/remote/chat',
    '/remote/servers',
    '/convert/safetensors',
  ],
};
const DEFERRALS = Object.entries(DEFERRED).flatMap(([within, paths]) =>
  paths.map((pattern) => ({
    name: `${pattern} in ${within}`,
    holds: (from: string, path: string): boolean =>
      from.startsWith(within) &&
      (pattern.endsWith('*') ? path.startsWith(pattern.slice(0, -1)) : path.endsWith(pattern)),
  })),
);

/** Puts a stand-in in place of each such import. Its getters load the module, as `import defer` would. */
export const loadOnFirstUse: Plugin = {
  name: 'load-on-first-use',
  setup(bundler) {
    const unmet = new Set([...LARGE_LIBRARIES, ...DEFERRALS.map(({ name }) => name)]);
    bundler.onEnd(() => ({
      errors: [...unmet].map((name) => ({ text: `No import of ${name} was found. Update lazy-loading.ts.` })),
    }));
    bundler.onResolve({ filter: /./, namespace: 'file' }, async ({ path, importer, resolveDir, kind, pluginData }) => {
      const from = relative(ROOT, importer).replaceAll(sep, '/');
      if (pluginData || !from.startsWith('src/')) return undefined;
      const deferral = DEFERRALS.find(({ holds }) => holds(from, path));
      unmet.delete(deferral?.name ?? path);
      if (LARGE_LIBRARIES.includes(path)) return { path, namespace: 'deferred' };
      if (!deferral) return undefined;
      return {
        path: (await bundler.resolve(path, { resolveDir, kind, pluginData: true })).path,
        namespace: 'deferred',
      };
    });
    bundler.onResolve({ filter: /^\.\//, namespace: 'deferred' }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: 'deferred' }, async ({ path }) => {
      const bundle = Object.keys(SEPARATE_BUNDLES).find((name) => SEPARATE_BUNDLES[name] === path);
      const getters = (await exportsOf(path)).map(
        (name) => `get ${name}() { return load().${name}${name === 'default' ? ' ?? load()' : ''}; }`,
      );
      const contents = `let loaded;
        const load = () => (loaded ??= require(${JSON.stringify(bundle ? `./${bundle}.js` : path)}));
        module.exports = { __esModule: true, ${getters.join(', ')} };`;
      return { contents, resolveDir: ROOT };
    });
  },
};

export async function exportsOf(path: string): Promise<string[]> {
  if (!path.endsWith('.ts')) {
    const module = (await import(LARGE_LIBRARIES.includes(path) ? path : pathToFileURL(path).href)) as object;
    return [...new Set(['default', ...Object.keys(module)])].filter((name) => /^[a-z]\w*$/i.test(name));
  }
  const { metafile } = await build({ entryPoints: [path], format: 'esm', metafile: true, write: false });
  return Object.values(metafile.outputs)[0].exports;
}

/** Each file's `import * as vscode` would look the module up and copy its hundreds of names, which takes most of an activation. */
export const sharedVsCode: Plugin = {
  name: 'shared-vscode',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/ }, ({ path, namespace }) =>
      namespace === 'shared' ? { path, external: true } : { path, namespace: 'shared' },
    );
    bundler.onLoad({ filter: /./, namespace: 'shared' }, () => ({ contents: "export * from 'vscode';" }));
  },
};

/** Puts the compiled kernels in place of the assembler. */
export const compiledKernels: Plugin = {
  name: 'compiled-kernels',
  setup(bundler) {
    // The sources are read once, so a watching build uses the assembler itself.
    if (bundler.initialOptions.sourcemap) return;
    bundler.onResolve({ filter: /^watr\/compile$/ }, ({ path }) => ({ path, namespace: 'kernels' }));
    bundler.onLoad({ filter: /./, namespace: 'kernels' }, async () => {
      for (const file of readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })) {
        const path = join(ROOT, 'src', file);
        if (path.endsWith('.ts') && readFileSync(path, 'utf8').includes('defineKernel<'))
          await import(pathToFileURL(path).href);
      }
      const binaries = KERNEL_SOURCES.map((source) => [
        createHash('sha256').update(source).digest('base64'),
        Buffer.from(compile(source) as Uint8Array).toString('base64'),
      ]);
      const contents = `import { createHash } from 'node:crypto';
        const binaries = new Map(${JSON.stringify(binaries)});
        export default (source) => Buffer.from(binaries.get(createHash('sha256').update(source).digest('base64')), 'base64');`;
      return { contents };
    });
  },
};
