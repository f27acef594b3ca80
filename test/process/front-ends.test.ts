import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { expect, onTestFinished, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { folderWith, zipOf } from '../support/files';
import { INPUTS } from '../support/front-ends';
import { DIST, execute, filigree } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { ESSAYS, fixture } from '../support/texts';

const library = createRequire(import.meta.url)(join(DIST, 'index.js'));
const KEYS = [ESSAYS[0].key, JSON.parse(fixture('files/key.json'))];
const KEY_FLAGS = ['--key', 'a.json', '--key', 'b.json'];
const CLI = join(DIST, 'cli.js');
const workspace = () => folderWith({ ...INPUTS, 'a.json': formatKeyFile(KEYS[0]), 'b.json': formatKeyFile(KEYS[1]) });

async function serve(cwd) {
  const behind = await startServer('vllm');
  const child = spawn(process.execPath, [CLI, 'serve', ...KEY_FLAGS, '--port', '0', '--server', behind.url], { cwd });
  onTestFinished(() => void child.kill('SIGKILL'));
  const url = /http\S+/.exec(await once(child.stdout, 'data'))[0];
  const detect = async (body) =>
    (await fetch(`${url}/v1/detect`, { method: 'POST', body: JSON.stringify(body) })).json();
  return { child, url, detect };
}

// test/editor/reviewing.test.ts holds the editor to the same reports.
test('the command line, the library, HTTP and MCP give equal reports', async () => {
  const cwd = workspace();
  const { stdout } = await filigree(['detect', ...KEY_FLAGS, '--json', ...Object.keys(INPUTS)], { cwd });
  const expected = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(expected.map(({ verdict }) => verdict)).toEqual([...Array(8).fill('marked'), 'not-found', 'too-short']);
  expect([expected[6].messages.length, expected[8].unread.length]).toEqual([1, 1]);

  const http = await serve(cwd);
  const mcp = new Client({ name: 'test', version: '1' });
  await mcp.connect(new StdioClientTransport({ command: process.execPath, args: [CLI, 'mcp', ...KEY_FLAGS], cwd }));
  onTestFinished(() => mcp.close());
  for (const [at, [name, text]] of Object.entries(INPUTS).entries()) {
    const bytes = Buffer.from(text);
    const { structuredContent } = await mcp.callTool({ name: 'check_text', arguments: { text, name } });
    expect([
      await library.detect(text, { keys: KEYS, name }),
      await library.detect(bytes, { keys: KEYS, name }),
      await http.detect({ text, name }),
      await http.detect({ file: bytes.toString('base64'), name }),
      { ...structuredContent, summary: undefined },
    ]).toEqual(Array(5).fill(expected[at]));
  }
});

test('a string is text, whatever it starts with or holds', async () => {
  for (const start of ['%PDF-1.7 ', '\0\x01\x02'.repeat(40), 'PK\x03\x04'])
    expect((await library.detect(start + ESSAYS[0].text, { keys: KEYS })).verdict).toBe('marked');
});

test('detectEach gives a report for each member, and names the others', async () => {
  const zip = zipOf({ 'a.txt': ESSAYS[0].text, 'b.pdf': '%PDF-1.7', 'c.bin': Buffer.alloc(99) });
  expect(await library.detectEach(zip, { keys: KEYS, name: 'x.zip' })).toMatchObject({
    reports: [{ path: 'x.zip', members: ['a.txt'], verdict: 'marked' }],
    unread: [{ members: ['b.pdf'], message: expect.stringContaining('is damaged') }],
    skipped: 1,
  });
});

test.runIf(process.platform === 'linux')('the server goes on checking, however often its child is killed', async () => {
  const { child, url, detect } = await serve(workspace());
  let logged = '';
  child.stderr.on('data', (text) => (logged += text));
  const childrenOf = async () => (await execute('pgrep', ['-P', String(child.pid)])).stdout.trim();
  for (let kills = 0; kills < 5; kills++) {
    process.kill(Number(await childrenOf()), 'SIGKILL');
    await expect.poll(childrenOf).toBe('');
    expect((await detect({ text: ESSAYS[0].text })).verdict).toBe('marked');
  }
  expect((await fetch(`${url}/health`)).status).toBe(200);
  expect(logged.match(/Starting another/g)).toHaveLength(5);
});

test('MCP answers a line that is broken or too long with an error, and goes on', async () => {
  const call = (id, text) =>
    JSON.stringify({ method: 'tools/call', params: { name: 'check_text', arguments: { text } }, jsonrpc: '2.0', id });
  const hello = { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } };
  const child = spawn(process.execPath, [CLI, 'mcp', ...KEY_FLAGS], { cwd: workspace() });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  const lines = [
    JSON.stringify({ jsonrpc: '2.0', id: 0, method: 'initialize', params: hello }),
    '{"jsonrpc": "2.0", "id": 1, "meth',
    '{"id": 2}',
    call(3, '"id": 9, '.repeat(1.3e6)),
    call(4, ESSAYS[0].text),
    JSON.stringify({ jsonrpc: '2.0', id: 5, method: 'tools/list' }),
  ];
  child.stdin.write(`${lines.join('\n')}\n`);
  await expect.poll(() => output.split('\n').length).toBe(7);
  const answers = output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(answers.sort((a, b) => a.id - b.id).slice(1)).toMatchObject([
    { id: 1, error: { code: -32700 } },
    { id: 2, error: { code: -32600 } },
    { id: 3, error: { message: expect.stringContaining('limit of 10 MB') } },
    { id: 4, result: { structuredContent: { verdict: 'marked' } } },
    { result: { tools: [{ annotations: { readOnlyHint: true } }, { annotations: { readOnlyHint: false } }] } },
  ]);
});
