import { cpSync, existsSync, symlinkSync } from 'node:fs';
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

test.each([
  ['npm pack', tarball],
  ['a git URL', gitUrl],
])('installed from %s, the command writes and detects', async (_, source) => {
  const project = folderWith({ 'package.json': '{}' });
  await succeed(project, 'npm', 'install', '--no-audit', '--no-fund', await source());
  const filigree = (...args) => succeed(project, join(project, 'node_modules', '.bin', 'filigree'), ...args);
  const key = ['--key', join(ROOT, 'media/sample/key.json')];
  expect(await filigree('detect', ...key, join(ROOT, 'media/sample/sample.md'))).toContain('Marked');
  const greedy = ['--model', MODEL, '--device', 'cpu', '--raw', '--top-k', '1', '--max-tokens', '2'];
  expect(await filigree('generate', ...key, ...greedy, 'Once upon a')).toBe(' time,\n');
  expect(existsSync(join(project, 'node_modules', 'filigree', 'media', 'lab', 'quick.yml'))).toBe(true);
});
