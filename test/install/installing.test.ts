import { cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { folderWith } from '../support/files';
import { execute, MODEL } from '../support/processes';
import { ROOT } from '../support/texts';

async function succeed(cwd, program, ...args) {
  // As for a user, none of this checkout's npm settings apply.
  const env = {
    npm_config_onnxruntime_node_install: undefined,
    npm_config_local_prefix: undefined,
    npm_config_prefer_offline: 'true',
  };
  const { status, stdout, stderr } = await execute(program, args, { cwd, env });
  expect(status, stderr).toBe(0);
  return stdout;
}

async function copyOfCheckout() {
  const copy = folderWith({}, 'filigree-');
  const files = (await succeed(ROOT, 'git', 'ls-files', '-co', '--exclude-standard')).trim().split('\n');
  for (const file of files.filter((each) => existsSync(join(ROOT, each)))) cpSync(join(ROOT, file), join(copy, file));
  return copy;
}

async function tarball() {
  const copy = await copyOfCheckout();
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return join(copy, (await succeed(copy, 'npm', 'pack', '--silent')).trim());
}

async function gitUrl() {
  const copy = await copyOfCheckout();
  await succeed(copy, 'git', 'init', '-q');
  await succeed(copy, 'git', 'add', '.');
  await succeed(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-qm', 'test');
  return `git+${pathToFileURL(copy)}`;
}

const USES_EVERY_EXPORT = `
  import { createKey, createLogitsProcessor, detect, generate, loadKey, markChoices, type Key, type Report } from 'filigree';
  export async function main(path: string, model: string, text: string, tokenizer: object): Promise<unknown[]> {
    const key: Key = await loadKey(path);
    const report: Report = await detect(text, { keys: [key, createKey({ name: 'other' })] });
    const lines: number[] = report.passages.map(({ line }) => line);
    const written = await generate('Once upon a', { key, model, raw: true, topK: 1, maxTokens: 2 });
    const { verdict } = await markChoices('A {short|brief} text.', { key });
    const processor = await createLogitsProcessor(tokenizer, { key });
    const { data } = processor([[1n]], { data: new Float32Array(100), dims: [1, 100] });
    // @ts-expect-error No verdict says that.
    void (report.verdict === 'human');
    return [lines, written.text, verdict, data.filter(Number.isFinite).length];
  }`;

/** With no types of Node's or of any other package. */
async function compileAndRun(project, extension) {
  writeFileSync(join(project, `use.${extension}ts`), USES_EVERY_EXPORT);
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', types: [], skipLibCheck: false };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: [`use.${extension}ts`] }));
  const compiled = await execute(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd: project });
  expect(compiled).toMatchObject({ status: 0, stdout: '' });
  const caller = `const [key, model, sample] = process.argv.slice(1), read = (path) => require('fs').readFileSync(path, 'utf8');
    const tokenizer = { _tokenizerJSON: JSON.parse(read(model + '/tokenizer.json')), _tokenizerConfig: {} };
    import('./use.${extension}js').then(({ main }) => main(key, model, read(sample), tokenizer)).then((all) => console.log(JSON.stringify(all)));`;
  const paths = [join(ROOT, 'media/sample/key.json'), MODEL, join(ROOT, 'media/sample/sample.md')];
  return JSON.parse(await succeed(project, process.execPath, '-e', caller, ...paths));
}

test.each([
  ['npm pack', tarball],
  ['a git URL', gitUrl],
])('installed from %s, the command and the library write and detect', async (_, source) => {
  const project = folderWith({ 'package.json': '{}' });
  await succeed(project, 'npm', 'install', '--no-audit', '--no-fund', await source());
  const filigree = (...args) => succeed(project, join(project, 'node_modules', '.bin', 'filigree'), ...args);
  const key = ['--key', join(ROOT, 'media/sample/key.json')];
  expect(await filigree('detect', ...key, join(ROOT, 'media/sample/sample.md'))).toContain('Marked');
  const greedy = ['--model', MODEL, '--device', 'cpu', '--raw', '--top-k', '1', '--max-tokens', '2'];
  expect(await filigree('generate', ...key, ...greedy, 'Once upon a')).toBe(' time,\n');
  expect(existsSync(join(project, 'node_modules', 'filigree', 'media', 'lab', 'quick.yml'))).toBe(true);
  for (const extension of ['m', 'c'])
    expect(await compileAndRun(project, extension)).toEqual([[5, 9], ' time,', 'too-short', 1]);
});

test('installed globally from git, as pre-commit does, the command detects', async () => {
  const prefix = folderWith({});
  await succeed(prefix, 'npm', 'install', '--global', '--install-links', '--prefix', prefix, await gitUrl());
  const sample = join(ROOT, 'media', 'sample');
  const said = await succeed(sample, join(prefix, 'bin', 'filigree'), 'detect', '--key', 'key.json', 'sample.md');
  expect(said).toContain('Marked');
});
