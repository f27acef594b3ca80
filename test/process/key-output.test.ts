import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../support/files';
import { filigree } from '../support/processes';
import { ESSAYS, fixture } from '../support/texts';
import { tokenizerFolder } from '../support/token-texts';

test.each([
  ['new', []],
  ['import', ['--preset', 'tgi']],
])('key %s --out makes a private file, and never replaces one', async (command, flags) => {
  const cwd = folderWith();
  const path = join(cwd, 'mine.json');
  const run = () => filigree(['key', command, ...flags, '--out', 'mine.json'], { cwd });
  expect(await run()).toMatchObject({ status: 0, stdout: '' });
  const first = readFileSync(path, 'utf8');
  expect(JSON.parse(first).filigree).toBe(1);
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(await run()).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('in the way') });
  expect(readFileSync(path, 'utf8')).toBe(first);
});

test('a key with a relative tokenizer has one fingerprint in every folder, and after an import', async () => {
  const cwd = folderWith({ 'a.txt': ESSAYS[0].text });
  const key = { filigree: 1, scheme: 'vllm', params: { key: '42' }, tokenizer: './tokenizer' };
  for (const folder of ['one', 'two']) {
    cpSync(tokenizerFolder('gpt2'), join(cwd, folder, 'tokenizer'), { recursive: true });
    writeFileSync(join(cwd, folder, 'key.json'), JSON.stringify(key));
  }
  await filigree(['key', 'import', 'one/key.json', '--out', 'imported.json'], { cwd });
  const fingerprints = [];
  for (const path of ['one/key.json', 'two/key.json', 'imported.json']) {
    const { stdout } = await filigree(['detect', '--json', '--key', path, 'a.txt'], { cwd });
    fingerprints.push(JSON.parse(stdout).keys[0].fingerprint);
  }
  expect(new Set(fingerprints).size).toBe(1);
});

test('payload read prints a message with line breaks on one line, and exactly as JSON', async () => {
  const cwd = folderWith({ 'key.json': fixture('formats/key-v1.json'), 'a.txt': ESSAYS[0].text });
  const payload = (...args) => filigree(['payload', ...args, '--key', 'key.json'], { cwd });
  const message = 'a\nb\rc';
  await payload('embed', 'a.txt', 'b.txt', '--message', message);
  expect((await payload('read', 'b.txt')).stdout).toBe('a\\nb\\u000dc\n');
  expect(JSON.parse((await payload('read', 'b.txt', '--json')).stdout).messages).toMatchObject([{ message }]);
});
