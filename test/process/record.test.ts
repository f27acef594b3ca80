import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { expect, onTestFinished, test } from 'vitest';
import { startServe } from '../../scripts/lib/serve';
import { textThrough } from '../../scripts/servers/chat-clients';
import {
  eventsOf,
  repliesIn,
  SSE_HEADERS,
  startUpstream,
  tokensOf,
  wholeReply,
} from '../../scripts/servers/chat-upstream';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { createRandom } from '../../src/core/random/uniform';
import { listEntries } from '../../src/record/store';
import { docxOf, folderWith } from '../support/files';
import { repositoryIn } from '../support/git';
import { DIST, execute, filigree, MODEL } from '../support/processes';
import { AGENTS_CODE, PERSONS_CODE, RECORD_KEY, recordIn } from '../support/record';
import { range } from '../support/statistics';
import { CLOSING, keyFor, OPENING } from '../support/texts';

const library = createRequire(import.meta.url)(join(DIST, 'index.js'));
const BOTH = `${PERSONS_CODE}\n${AGENTS_CODE}\n`;
const OWN = ['--key', 'k.json', '--store', 'record'];

function workspace(more) {
  const cwd = folderWith({ 'k.json': formatKeyFile(RECORD_KEY), 'old.py': PERSONS_CODE, 'app.py': BOTH, ...more });
  const home = folderWith();
  const env = { HOME: home, USERPROFILE: home, FILIGREE_HOME: home, CLAUDE_CONFIG_DIR: '' };
  const run = (line, options) =>
    filigree(
      line.split(' ').flatMap((word) => (word === 'OWN' ? OWN : word)),
      { cwd, env, ...options },
    );
  return { cwd, env, run, json: async (line) => JSON.parse((await run(`${line} --json`)).stdout) };
}

test('a match is in every form of report, changes no verdict, and fails a check only when asked to', async () => {
  const { run, json } = workspace({ 'other.json': formatKeyFile(keyFor('other')) });
  expect((await run('record add OWN --label <b>Agent --before old.py app.py')).stdout).toContain(
    '1 text with 30 words',
  );
  const [plain, { matches, recordedLines, ...rest }] = [
    await json('detect --key k.json app.py'),
    await json('detect OWN app.py'),
  ];
  expect(rest).toEqual(plain);
  const start = BOTH.indexOf(AGENTS_CODE);
  expect(matches).toMatchObject([
    { start, end: start + AGENTS_CODE.length, label: '<b>Agent', kind: 'same', line: 8, endLine: 15 },
  ]);
  expect(recordedLines).toEqual({ checked: 13, byLabel: [{ label: '<b>Agent', lines: 8 }] });
  expect((await run('detect OWN app.py old.py')).stdout).toContain('Of 18 lines, "<b>Agent" wrote 44%.');
  expect((await run('detect OWN --format html app.py')).stdout).toContain('recorded from &#34;&#60;b&#62;Agent');
  expect(JSON.parse((await run('detect OWN --format sarif app.py')).stdout).runs[0].results).toMatchObject([
    { ruleId: 'match-same', level: 'note' },
  ]);
  const statuses = [];
  for (const rest of ['marked app.py', 'match app.py', 'marked,match old.py', 'reworded app.py'])
    statuses.push((await run(`detect OWN --fail-on ${rest}`)).status);
  expect(statuses).toEqual([0, 1, 0, 2]);
  expect(await run('detect --key other.json --store record app.py')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('wrong key'),
  });
  expect(await run('detect --key k.json --store recrod app.py')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no record in'),
  });
  expect((await run('record drop --store record --older-than 1')).stdout).toBe('Dropped 0 texts.\n');
  expect((await run('record drop --store record --label <b>Agent')).stdout).toBe('Dropped 1 text.\n');
  expect((await json('detect OWN app.py')).matches).toEqual([]);
});

test('a text is found through other markup, and a bad file among others loses none of them', async () => {
  const linked = CLOSING.replaceAll(' the ', ' [the](https://example.com/a/b) ');
  const { run, json } = workspace({ 'a.md': linked, 'b.docx': docxOf(`${OPENING}\n\n${CLOSING}`) });
  expect(await run('record add OWN gone.txt a.md')).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('1 text'),
  });
  expect((await json('detect OWN b.docx')).matches.map(({ start, end }) => end - start)).toEqual([CLOSING.length]);
  expect((await json('detect OWN a.md')).matches).toMatchObject([{ start: 0, end: linked.length }]);
});

test('records merge through git, and a diff gives the share of its new lines', async () => {
  const { cwd, run, json } = workspace({ 'app.py': PERSONS_CODE, 'notes.txt': OPENING });
  const { git, commit } = repositoryIn(cwd);
  commit({});
  git('checkout', '-b', 'theirs');
  await run('record add OWN --label Writer notes.txt');
  commit({});
  git('checkout', '-');
  await run('record add OWN --label Agent -', { input: AGENTS_CODE });
  commit({});
  git('merge', '--no-edit', 'theirs');
  expect(listEntries(join(cwd, 'record')).map(({ label }) => label)).toEqual(['Writer', 'Agent']);
  writeFileSync(join(cwd, 'app.py'), `${BOTH}\nprint("one line of my own")\nprint("and here is another")\n`);
  expect((await json('detect OWN --diff HEAD')).recordedLines).toEqual({
    checked: 10,
    byLabel: [{ label: 'Agent', lines: 8 }],
  });
});

test('once it is on, the command and the hook that it set up both record', async () => {
  const { cwd, env, run } = workspace();
  const generate = () =>
    filigree(
      [
        'generate',
        '--key',
        'k.json',
        '--model',
        MODEL,
        '--seed',
        '1',
        '--min-tokens',
        '30',
        '--max-tokens',
        '30',
        'Tell me about bees.',
      ],
      { cwd, env },
    );
  expect((await run('record add app.py')).stderr).toContain('Recording is off here');
  await run('record on OWN');
  const { stdout: written } = await generate();
  expect(await run('record setup cursor')).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('afterFileEdit'),
  });
  await run('record setup cursor --yes');
  const [{ command }] = JSON.parse(readFileSync(join(env.HOME, '.cursor', 'hooks.json'), 'utf8')).hooks.afterFileEdit;
  const event = {
    hook_event_name: 'afterFileEdit',
    file_path: join(cwd, 'app.py'),
    edits: [{ old_string: '', new_string: AGENTS_CODE }],
  };
  for (const input of ['not json', JSON.stringify(event)])
    expect(await execute('sh', ['-c', command], { env, input })).toEqual({ status: 0, stdout: '{}\n', stderr: '' });
  const found = await recordIn(join(cwd, 'record')).found(`${written}\n${BOTH}`);
  expect(found).toEqual([
    ['Filigree', written.trim()],
    ['Cursor', AGENTS_CODE],
  ]);
});

test("the library and MCP record and find as the command does, and a gateway keeps its customers' replies apart", async () => {
  const { cwd, json } = workspace({
    'clients.json': JSON.stringify([{ token: 'boss' }, { token: 'client', tag: 'acme' }]),
  });
  const store = join(cwd, 'record');
  expect(await library.record(BOTH, { key: RECORD_KEY, store, label: 'Agent', before: PERSONS_CODE })).toMatchObject({
    words: 30,
  });
  const mcp = new Client({ name: 'test', version: '1' });
  await mcp.connect(
    new StdioClientTransport({ command: process.execPath, args: [join(DIST, 'cli.js'), 'mcp', ...OWN], cwd }),
  );
  onTestFinished(() => mcp.close());
  const call = async (name, input) => (await mcp.callTool({ name, arguments: input })).structuredContent;
  expect((await call('record_text', { text: OPENING, label: 'Claude' })).words).toBeGreaterThan(12);

  const SHORT = 'Yes, the parcel left our warehouse this morning and should reach you by Friday.';
  const [{ text: LONG }] = repliesIn('dense');
  const upstream = await startUpstream(({ api, toReword, json: { stream }, response }) => {
    if (toReword !== undefined) return false;
    if (stream)
      return response.writeHead(200, SSE_HEADERS).end(eventsOf(api, tokensOf(`${CLOSING}\n\n${LONG}`)).join(''));
    return response.setHeader('content-type', 'application/json').end(JSON.stringify(wholeReply(api, SHORT)));
  });
  onTestFinished(upstream.stop);
  const { url, child } = await startServe(
    [...OWN, '--clients', 'clients.json', '--upstream', `${upstream.url}/v1`],
    cwd,
    { FILIGREE_API_KEY: 'sesame' },
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  const detect = async (text, token = 'boss') =>
    (
      await fetch(`${url}/v1/detect`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        body: JSON.stringify({ text, name: 'app.py' }),
      })
    ).json();
  const { matches, recordedLines } = await json('detect OWN app.py');
  const expected = { matches, recordedLines };
  expect(matches).toHaveLength(1);
  expect([
    await library.detect(BOTH, { keys: [RECORD_KEY], store, name: 'app.py' }),
    await detect(BOTH),
    await call('check_text', { text: BOTH, name: 'app.py' }),
  ]).toMatchObject([expected, expected, expected]);
  expect((await detect(BOTH, 'client')).matches).toBeUndefined();

  const ask = (api, stream) =>
    textThrough(url, { api, stream, message: CLOSING, headers: { authorization: 'Bearer client' } });
  const [short, long] = [await ask('chat', false), await ask('responses', true)];
  const { found } = recordIn(store);
  await expect.poll(() => found(short)).toEqual([[expect.stringMatching(/ for acme$/), SHORT]]);
  // It quotes the user's message first, and that is not the model's.
  await expect
    .poll(async () => (await found(long)).map(([, text]) => text))
    .toEqual([long.slice(long.indexOf('\n\n')).trim()]);
});

test('eight writers who are killed 200 times lose no entry that was acknowledged', async () => {
  const store = join(folderWith(), 'record');
  const textFor = (label) => Array.from({ length: 300 }, (_, at) => `w${label}x${at}`).join(' ');
  const script = `const { record } = require(${JSON.stringify(join(DIST, 'index.js'))}), textFor = ${textFor};
    (async () => { for (let count = 0; ; count++) {
      const label = process.argv[1] + 'n' + count;
      await record(textFor(label), { key: ${JSON.stringify(RECORD_KEY)}, store: ${JSON.stringify(store)}, label });
      require('fs').writeSync(1, label + '\\n');
    } })()`;
  let [acknowledged, complaints] = ['', ''];
  await Promise.all(
    range(8).map(async (writer) => {
      const random = createRandom(`writer ${writer}`);
      for (const life of range(25)) {
        const child = spawn(process.execPath, ['-e', script, `w${writer}l${life}`]);
        child.stderr.on('data', (text) => (complaints += text));
        child.stdout
          .on('data', (text) => (acknowledged += text))
          .once('data', () => setTimeout(() => child.kill('SIGKILL'), 60 * random()));
        await once(child, 'close');
      }
    }),
  );
  const [labels, record] = [acknowledged.trim().split('\n'), recordIn(store)];
  expect([complaints, labels.length >= 200]).toEqual(['', true]);
  const found = await record.found(labels.map(textFor).join('\n'));
  expect(found.map(([label]) => label)).toEqual(labels);
});
