import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createSigningKey } from '../../src/core/export/signed-result';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { DENSE, startChatServer } from '../support/chat-stand-in';
import { docxOf, folderWith } from '../support/files';
import { DIST, filigree } from '../support/processes';
import { range } from '../support/statistics';
import { CLOSING, keyFor } from '../support/texts';

const library = createRequire(import.meta.url)(join(DIST, 'index.js'));
const [key, [ESSAY]] = [keyFor('copies'), DENSE];

function workspace(more) {
  const cwd = folderWith({
    'k.json': formatKeyFile(key),
    'names.csv': 'Name\r\nBoard\r\nLegal\r\n',
    'a.md': ESSAY.choices,
    ...more,
  });
  return { cwd, run: (line, options) => filigree(line.split(' '), { cwd, ...options }) };
}

test("a Word file gets a server's wordings once, a later reader needs neither, and the trace is signed", async () => {
  const server = await startChatServer();
  const { cwd, run } = workspace({ 'a.docx': docxOf(ESSAY.original), 'signing.pem': createSigningKey() });
  expect((await run(`copies --key k.json --server ${server.url} --readers names.csv --out out a.docx`)).status).toBe(0);
  expect((await run('copies --key k.json --readers - --out out', { input: 'Press\n' })).stdout).toContain(
    '1 more reader',
  );
  expect([readdirSync(join(cwd, 'out')), server.requests.length]).toEqual([
    ['Board.docx', 'Legal.docx', 'Press.docx', 'copies.json'],
    1,
  ]);

  const trace = 'trace --key k.json --copies out/copies.json --sign-with signing.pem';
  const { stdout } = await run(`${trace} --json out/Press.docx`);
  expect(JSON.parse(stdout)).toMatchObject({ verdict: 'traced', readers: [{ name: 'Press' }] });
  writeFileSync(join(cwd, 'report.html'), (await run(`${trace} --format html out/Press.docx`)).stdout);
  const verify = (rest, input) => run(`verify --public-key signing.pem ${rest}`, { input });
  expect((await verify('report.html out/Press.docx')).stdout).toMatch(/^Valid\. Traced to Press\./);
  expect([
    (await verify('-', stdout)).status,
    (await verify('-', stdout.replace('"Press"', '"Legal"'))).status,
  ]).toEqual([0, 1]);
});

test('the library makes the same copies as the command, and gives the same trace', async () => {
  const { cwd, run } = workspace();
  await run('copies --key k.json --choices --readers names.csv --out out a.md');
  const made = await library.makeCopies(ESSAY.choices, {
    key,
    readers: ['Board', 'Legal'],
    out: join(cwd, 'lib'),
    name: 'a.md',
  });
  const [leak, own] = ['out', 'lib'].map((folder) => readFileSync(join(cwd, folder, 'Legal.md')));
  expect([made.traceable, own]).toEqual([true, leak]);
  const { stdout } = await run('trace --key k.json --copies out/copies.json --json -', { input: leak });
  expect(await library.trace(leak, { key, copies: join(cwd, 'lib', 'copies.json') })).toEqual(JSON.parse(stdout));
});

test('a draft with too few wordings ends with status 1, and a kill leaves no set', async () => {
  const { cwd, run } = workspace({ 'thin.md': `${CLOSING} It is {big|large}.`, 'many.txt': range(100_000).join('\n') });
  expect(await run('copies --key k.json --choices --readers names.csv --out thin thin.md')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('too few'),
  });
  let child;
  const killed = run('copies --key k.json --choices --readers many.txt --out out a.md', {
    onStart: (started) => (child = started),
  });
  await expect.poll(() => readdirSync(cwd), { interval: 5 }).toContain('.out.part');
  child.kill('SIGKILL');
  await killed;
  expect(readdirSync(cwd)).not.toContain('out');
});
