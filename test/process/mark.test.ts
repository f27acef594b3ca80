import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import iconv from 'iconv-lite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { detect } from '../../src/core/detection/detect';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { DENSE, SPARSE, startChatServer } from '../support/chat-stand-in';
import { docxOf, folderWith } from '../support/files';
import { DIST, filigree, MODEL } from '../support/processes';
import { keyFor } from '../support/texts';

const key = keyFor('mark');
const [ESSAY, , , README] = DENSE;
const workspace = (files) => folderWith({ 'k.json': formatKeyFile(key), ...files });
const mark = (cwd, args, options) => filigree(['mark', '--key', 'k.json', ...args], { cwd, ...options });

describe('mark', () => {
  test('--choices prints the text alone, and --json what detect gives for it', async () => {
    const cwd = workspace({ 'in.txt': ESSAY.choices });
    const [plain, json] = [
      await mark(cwd, ['--choices', 'in.txt']),
      await mark(cwd, ['--choices', '--json', '-'], { input: ESSAY.choices }),
    ];
    const found = await filigree(['detect', '--key', 'k.json', '--json', '-'], { cwd, input: plain.stdout });
    const { log10P, verdict } = JSON.parse(found.stdout);
    expect(JSON.parse(json.stdout)).toEqual({ text: plain.stdout, changes: expect.any(Number), log10P, verdict });
    expect([plain.status, json.status, verdict, log10P <= -8]).toEqual([0, 0, 'marked', true]);
    expect(plain.stderr).toMatch(/^filigree: The text is marked, with \d+ changes/);
  });

  test('--server sends the text with its API key, and code and line ends stay', async () => {
    const server = await startChatServer(undefined, { apiKey: 'sesame' });
    const original = `${README.original}\n`.replaceAll('\n', '\r\n');
    const { stdout, status } = await mark(
      workspace({ 'in.md': original }),
      ['--server', server.url, '--model', 'big', 'in.md'],
      { env: { FILIGREE_API_KEY: 'sesame' } },
    );
    const fixedIn = (text) => text.match(/```[^]*?```|`[^`]*`|\r?\n/g);
    expect([status, detect(stdout, [key]).verdict, fixedIn(stdout)]).toEqual([0, 'marked', fixedIn(original)]);
    expect(server.requests[0].model).toBe('big');
    expect(JSON.stringify(server.requests)).not.toContain(key.params.secret);
  });

  test('a Word file is marked into a copy, whose figure is the one that detect gives', async () => {
    const server = await startChatServer();
    const cwd = workspace({ 'in.docx': docxOf(ESSAY.original) });
    const marked = await mark(cwd, ['--server', server.url, '--out', 'out.docx', '--json', 'in.docx']);
    const found = await filigree(['detect', '--key', 'k.json', '--json', 'out.docx'], { cwd });
    const { verdict, log10P } = JSON.parse(found.stdout);
    expect([marked.status, verdict]).toEqual([0, 'marked']);
    expect(JSON.parse(marked.stdout)).toMatchObject({ verdict, log10P });
  });

  test('a refusal gives the original back, with status 1', async () => {
    const server = await startChatServer(() => 'I cannot help with that.');
    const result = await mark(workspace({ 'in.md': ESSAY.original }), ['--server', server.url, 'in.md']);
    expect([result.status, result.stdout, server.requests.length]).toEqual([1, ESSAY.original, 3]);
    expect(result.stderr).toContain('too weak to detect');
  });

  test('a file in another encoding gives the same text', async () => {
    const { choices } = SPARSE.find(({ language }) => language === 'de');
    const cwd = workspace({
      'a.txt': choices,
      'b.txt': iconv.encode(choices, 'utf-16'),
      'c.txt': iconv.encode(choices, 'windows-1252'),
    });
    const results = await Promise.all(['a.txt', 'b.txt', 'c.txt'].map((name) => mark(cwd, ['--choices', name])));
    expect(results.map(({ stdout }) => stdout)).toEqual(Array(3).fill(results[0].stdout));
    expect(results[0].stdout).toContain('ü');
  });

  test.each([
    [['in.txt'], 'Give --server URL, or --choices'],
    [['--choices', '--server', 'http://127.0.0.1:9', 'in.txt'], 'cannot be used with'],
    [['--choices', '--target', '2', 'in.txt'], 'The target must be'],
    [['--choices', 'open.txt'], 'open.txt has a choice on line 2 that is not closed'],
    [['--choices', 'in.docx'], 'in.docx is not plain text'],
    [['--choices', 'huge.txt'], 'huge.txt is over 400,000 characters'],
    [['--choices', 'in.py'], 'in.py is a program'],
    [['--choices', 'code.txt'], 'looks like code'],
    [['--choices', '--out', 'in.txt', 'in.txt'], 'is the input itself'],
    [['--server', 'http://127.0.0.1:9', 'in.py'], 'in.py is a program'],
  ])('%j is refused', async (args, message) => {
    const files = {
      'in.txt': 'a',
      'open.txt': 'a\n{b|c',
      'in.docx': docxOf('a'),
      'huge.txt': 'a '.repeat(1e6),
      'code.txt': 'function f(a, b) { return a || b; }',
      'in.py': 'x = 1',
    };
    const { status, stdout, stderr } = await mark(workspace(files), args);
    expect([status, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
  });
});

test('over MCP, the official client marks and checks, and never sees the key', async () => {
  const client = new Client({ name: 'test', version: '1' });
  const args = [join(DIST, 'cli.js'), 'mcp', '--key', 'k.json'];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, cwd: workspace({}) }));
  onTestFinished(() => client.close());
  const seen = [await client.listTools()];
  const call = async (name, input) => seen[seen.push(await client.callTool({ name, arguments: input })) - 1];
  expect(seen[0].tools.map(({ name }) => name)).toEqual(['check_text', 'mark_text']);

  const marked = (await call('mark_text', { choices: ESSAY.choices })).structuredContent;
  expect(marked).toMatchObject({ verdict: 'marked', log10P: detect(marked.text, [key]).log10P });
  expect((await call('check_text', { text: marked.text })).structuredContent).toMatchObject({
    verdict: 'marked',
    log10P: marked.log10P,
  });
  expect((await call('check_text', { text: ESSAY.original })).structuredContent.verdict).toBe('not-found');

  const strayed = await call('mark_text', {
    choices: ESSAY.choices.replace('Boredom has', 'Tedium had'),
    original: ESSAY.original,
  });
  expect(strayed.structuredContent).toMatchObject({ verdict: 'marked', text: expect.stringMatching(/^Boredom has/) });
  expect(await call('mark_text', { choices: '{a|b' })).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining('is not closed') }],
  });
  expect(JSON.stringify(seen)).not.toContain(key.params.secret);
});

test('generate --strength strong marks at temperature 0, and a seed repeats it', async () => {
  const cwd = workspace({});
  const write = (...args) =>
    filigree(
      [
        'generate',
        '--key',
        'k.json',
        '--model',
        MODEL,
        '--device',
        'cpu',
        '--strength',
        'strong',
        ...args,
        'Write an essay about tides.',
      ],
      { cwd },
    );
  const cold = await write('--temperature', '0', '--min-tokens', '200', '--max-tokens', '200');
  expect([cold.stderr, detect(cold.stdout, [key]).verdict]).toEqual(['', 'marked']);
  const seeded = ['--seed', '3', '--max-tokens', '20'];
  expect((await write(...seeded)).stdout).toBe((await write(...seeded)).stdout);
});
