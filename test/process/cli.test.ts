import { createHash } from 'node:crypto';
import { linkSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { docxOf, folderWith, notebookOf, pdfOf, PNG, zipOf } from '../support/files';
import { startHub } from '../support/hub-stand-in';
import { DIST, execute, filigree, MODEL, modelFiles } from '../support/processes';
import { range } from '../support/statistics';
import { CLOSING, ESSAYS, fixture, markedText, OPENING, rewrap, unmarkedText } from '../support/texts';
import { tokenizerFolder, tokenKey } from '../support/token-texts';

const [{ text: essay, key }] = ESSAYS;
const MIXED = `${OPENING}\n\n${essay}\n\n${CLOSING}\n`;
const workspace = (files) =>
  folderWith({ 'k.json': formatKeyFile(key), 'mixed.md': MIXED, 'plain.md': CLOSING, ...files });
const detect = (cwd, args, options) => filigree(['detect', '--key', 'k.json', ...args], { cwd, ...options });
const jsonLines = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('detect --field', () => {
  const line = (content) => `${JSON.stringify({ choices: [{ message: { content } }] })}\n`;
  const FIELD = ['--field', 'choices.0.message.content'];

  test('prints each record in order, from gzip on standard input, and goes on past a bad one', async () => {
    const input = gzipSync(
      range(1000)
        .map((n) => (n === 2 ? '{cut\n' : line(n % 400 === 1 ? essay : CLOSING)))
        .join(''),
    );
    const result = await detect(workspace({}), [...FIELD, '--json', '-'], { input });
    const reports = jsonLines(result);
    expect(reports.map(({ record }) => record - 1)).toEqual(range(1000).filter((n) => n !== 2));
    expect(reports.filter(({ verdict }) => verdict === 'marked').map(({ record }) => record)).toEqual([2, 402, 802]);
    expect(result.stderr.trim().split('\n')).toEqual([
      'filigree: Record 3 of -, at line 3, is not valid JSON.',
      'filigree: 3 of 999 records marked. With no mark in any, chance would flag at most 0.1 on average. 1 record could not be checked.',
    ]);
    expect(result.status).toBe(2);
  });

  test('reads a column, and heeds --fail-on', async () => {
    const cwd = workspace({ 'a.csv': `id,reply\n1,Hello\n2,"${essay.replaceAll('"', '""')}"\n` });
    expect(await detect(cwd, ['--field', 'reply', '--fail-on', 'marked', 'a.csv'])).toMatchObject({
      stdout: expect.stringMatching(/^a.csv, record 1: Too short to tell.\na.csv, record 2: Marked. 1 passage.*\n$/),
      status: 1,
    });
  });
});

describe('detect', () => {
  test('lists the documents that it cannot read, and then lets no folder pass --fail-on', async () => {
    const cwd = workspace({ 'in/scan.pdf': pdfOf([]), 'in/a.png': PNG, 'in/a.md': CLOSING });
    expect(await detect(cwd, ['in'])).toMatchObject({
      stdout: expect.stringContaining('1 binary file skipped. 1 document could not be read.'),
      stderr: expect.stringContaining('scan.pdf has no text layer'),
      status: 0,
    });
    expect((await detect(cwd, ['--fail-on', 'marked', 'in'])).status).toBe(2);
  });

  test('finds the CMaps beside its bundle', async () => {
    const cwd = workspace({ 'k.json': fixture('files/key.json'), 'a.pdf': fixture('files/zh-cmap-page-number.pdf') });
    expect(jsonLines(await detect(cwd, ['--json', 'a.pdf']))).toMatchObject([{ verdict: 'marked' }]);
  });

  test('a long PDF gives the same report alone, when all cores read it, as among other files', async () => {
    const pages = range(400).map((page) => rewrap(page === 390 ? essay : unmarkedText(300, page), 90).split('\n'));
    const cwd = workspace({ 'a.pdf': pdfOf(...pages.with(395, [])) });
    const [alone] = jsonLines(await detect(cwd, ['--json', 'a.pdf']));
    expect(alone).toMatchObject({ passages: [{ page: 391 }], unread: [expect.stringContaining('page 396')] });
    expect(jsonLines(await detect(cwd, ['--json', 'a.pdf', 'plain.md']))[0]).toEqual(alone);
  });

  test('a long text gives the same report alone, when all cores score it, as among other files', async () => {
    const cwd = workspace({ 'a.txt': `${unmarkedText(1e6, 1)}\n\n${essay}\n\n${unmarkedText(1e6, 2)}` });
    const [alone] = jsonLines(await detect(cwd, ['--json', 'a.txt']));
    expect(alone).toMatchObject({ verdict: 'marked', passages: [{}] });
    expect(alone.textLength).toBeGreaterThan(2 ** 23);
    expect(jsonLines(await detect(cwd, ['--json', 'a.txt', 'plain.md']))[0]).toEqual(alone);
  });

  test('reports a hidden message beside the verdict, and skips its own report in a folder but not by name', async () => {
    const cwd = workspace({});
    await filigree(['payload', 'embed', '--key', 'k.json', '--message', 'Copy 17', 'plain.md', 'leak.md'], { cwd });
    writeFileSync(join(cwd, 'report.html'), (await detect(cwd, ['--format', 'html', 'mixed.md'])).stdout);
    const scan = await detect(cwd, ['--json', '--exclude', 'k.json', '.']);
    expect(jsonLines(scan)).toMatchObject([
      { path: 'leak.md', verdict: 'not-found', messages: [{ message: 'Copy 17', key: key.name, line: 1 }] },
      { path: 'mixed.md', messages: [], sha256: createHash('sha256').update(MIXED).digest('hex') },
      { path: 'plain.md' },
    ]);
    expect(scan.stderr).toContain('1 Filigree report skipped');
    expect((await detect(cwd, ['report.html'])).stdout).toContain('Marked');
    expect(await detect(cwd, ['--fail-on', 'marked', 'leak.md'])).toMatchObject({
      stdout: expect.stringMatching(/^leak.md: Hidden message found\..*\n.*"Copy 17"/),
      status: 0,
    });
  });

  test('prints one line of JSON for each file, in the order given', async () => {
    const cwd = workspace({ 'other.json': formatKeyFile(ESSAYS[1].key), 'empty.md': '' });
    const result = await detect(cwd, ['--key', 'other.json', '--json', 'plain.md', 'mixed.md', 'empty.md', '-'], {
      input: essay,
    });
    const start = MIXED.indexOf(essay);
    expect(jsonLines(result)).toMatchObject([
      { path: 'plain.md', verdict: 'not-found', passages: [] },
      { path: 'mixed.md', verdict: 'marked', passages: [{ start, end: start + essay.length, key: key.name, line: 5 }] },
      { path: 'empty.md', verdict: 'too-short', log10P: 0 },
      {
        path: '-',
        keys: [{ name: key.name, scheme: 'filigree-1', log10P: expect.closeTo(ESSAYS[0].log10P, 5), native: {} }, {}],
      },
    ]);
    expect(result.status).toBe(0);
  });

  test.each([
    ['marked', ['mixed.md', 'plain.md'], 1],
    ['marked', ['plain.md'], 0],
    ['unmarked', ['mixed.md'], 0],
    ['unmarked', ['mixed.md', 'plain.md'], 1],
    ['marked', ['mixed.md', 'missing.md'], 2],
  ])('--fail-on %s %j exits with %i', async (verdict, paths, status) => {
    expect((await detect(workspace(), ['--fail-on', verdict, ...paths])).status).toBe(status);
  });

  test("colours the passage alone, and passes on none of the document's own escapes", async () => {
    const cwd = workspace({ 'mixed.md': MIXED.replace('occasion.', 'occasion.\x1b]0;\x07\x9b') });
    const { stdout } = await detect(cwd, ['mixed.md'], { env: { FORCE_COLOR: '1' } });
    const coloured = stdout
      .split('\x1b[36m')
      .slice(1)
      .map((part) => part.split('\x1b[39m')[0]);
    expect(coloured).toEqual(['Marked', ...essay.split('\n\n')]);
    // A whole code is read as a terminal reads it, and a stray control character is spelt out.
    expect(stdout).toContain('occasion.\\u009b');
    expect(['\x1b]', '\x07', '\x9b'].filter((code) => stdout.includes(code))).toEqual([]);
  });

  test('files as people save them give the same score', async () => {
    const text = MIXED.replaceAll("'", '’').replace('crown', 'crôwn');
    const files = {
      'bom é.txt': `\ufeff${text.replaceAll('\n', '\r\n')}`,
      'cr.txt': text.normalize('NFD').replaceAll('\n', '\r'),
      'le.txt': iconv.encode(text, 'utf-16le'),
      'be.txt': iconv.encode(text, 'utf-16be', { addBOM: true }),
      'ansi.txt': iconv.encode(text, 'windows-1252'),
      'a.docx': docxOf(text.trim()),
      'a.ipynb': notebookOf(text),
      'a.pdf': pdfOf(rewrap(MIXED, 90).split('\n')),
    };
    const [clean, ...others] = jsonLines(await detect(workspace(files), ['--json', 'mixed.md', ...Object.keys(files)]));
    expect(others.map(({ log10P, keys }) => [log10P, keys])).toEqual(range(8).map(() => [clean.log10P, clean.keys]));
  });

  test('a binary or oversized file is refused, and the others are still reported', async () => {
    const cwd = workspace({ 'a.png': PNG, 'huge.txt': unmarkedText(5000, 1) });
    truncateSync(join(cwd, 'huge.txt'), 3e9);
    const result = await detect(cwd, ['--json', 'a.png', 'huge.txt', 'mixed.md']);
    expect(result).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/a.png is a binary file.*\n.*huge.txt is over the limit of 64 MB/),
    });
    expect(jsonLines(result)).toMatchObject([{ path: 'mixed.md', verdict: 'marked' }]);
  });

  test('a folder honours ignore files, counts binaries and says how many false alarms to expect', async () => {
    const many = Object.fromEntries(range(46).map((n) => [`src/${n}.txt`, unmarkedText(100, n)]));
    const cwd = workspace({ ...many, '.gitignore': 'out/', 'out/copy.md': MIXED, 'a.png': PNG });
    const { stdout, status } = await detect(cwd, ['.']);
    expect(stdout).toContain(
      '1 of 50 files marked. Chance alone would flag a file in at most 1 of 200 scans of this size. 1 binary file skipped.',
    );
    expect(status).toBe(0);
  });

  test('a few files, checked with no thread, give what they give among many', async () => {
    const many = Object.fromEntries(range(600).map((n) => [`src/${n + 1000}.md`, n % 7 ? unmarkedText(60, n) : MIXED]));
    const cwd = workspace(many);
    const all = jsonLines(await detect(cwd, ['--json', 'src']));
    expect(all.map(({ path }) => path)).toEqual(Object.keys(many).map((path) => normalize(path)));
    expect(jsonLines(await detect(cwd, ['--json', ...all.slice(300, 320).map(({ path }) => path)]))).toEqual(
      all.slice(300, 320),
    );
  });

  test('a cache that is damaged or cannot be written changes no result', async () => {
    const tokens = { ...tokenKey('vllm', { key: 7 }), tokenizer: tokenizerFolder('gpt2') };
    const cwd = workspace({ 'tokens.json': formatKeyFile(tokens) });
    const withCache = (name) =>
      detect(cwd, ['--key', 'tokens.json', '--json', 'mixed.md'], { env: { FILIGREE_CACHE: join(cwd, name) } });
    const first = await withCache('cache');
    expect(first).toMatchObject({ status: 0, stderr: '' });
    expect(await withCache('cache')).toEqual(first);
    for (const kind of ['compiled', 'tokenizers']) {
      const files = readdirSync(join(cwd, 'cache', kind)).map((name) => join(cwd, 'cache', kind, name));
      expect(files).not.toEqual([]);
      for (const file of files) writeFileSync(file, readFileSync(file).fill(7, 2000, 30_000));
    }
    expect(await withCache('cache')).toEqual(first);
    expect(await withCache('plain.md')).toEqual(first);
  });

  test('words are read alike where there is no WebAssembly', async () => {
    const cwd = workspace({ 'long.txt': `${unmarkedText(20_000, 1)}\n\n${MIXED}` });
    const plain = await execute(
      process.execPath,
      [
        '--import=data:text/javascript,delete globalThis.WebAssembly',
        join(DIST, 'cli.js'),
        'detect',
        '--key',
        'k.json',
        '--json',
        'long.txt',
      ],
      { cwd },
    );
    expect(plain.stdout).toContain('"verdict":"marked"');
    expect(plain.stdout).toBe((await detect(cwd, ['--json', 'long.txt'])).stdout);
  });

  test('SARIF names files by relative URI', async () => {
    const cwd = workspace({ 'my docs/é#1.md': MIXED });
    const { stdout } = await detect(cwd, ['--format', 'sarif', join(cwd, 'my docs')]);
    expect(JSON.parse(stdout).runs[0].results[0].locations[0].physicalLocation.artifactLocation.uri).toBe(
      'my%20docs/%C3%A9%231.md',
    );
  });

  test('Ctrl+C ends a scan with status 2 and says that it is incomplete', async () => {
    const cwd = workspace({ 'long.txt': unmarkedText(200_000, 1) });
    const onStart = (child) => child.stdout.once('data', () => child.kill('SIGINT'));
    for (const n of range(900)) linkSync(join(cwd, 'long.txt'), join(cwd, `${n}.txt`));
    const result = await detect(cwd, ['--json', ...range(900).map((n) => `${n}.txt`)], { onStart });
    const left = 900 - jsonLines(result).length;
    const told = `Cancelled before the end, with ${left} files not checked`;
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(told) });
  });

  test('a key or a file that is given twice counts once', async () => {
    const cwd = workspace({ 'docs/a.md': MIXED, 'copy.json': formatKeyFile({ ...key, name: 'copy' }) });
    const once = await detect(cwd, ['--json', 'docs/a.md']);
    const twice = ['--key', 'k.json', '--key', 'copy.json', 'docs/a.md', 'docs', join(cwd, 'docs', 'a.md')];
    expect(await detect(cwd, ['--json', ...twice])).toEqual(once);
  });

  test('a mark with no passage is told with its key', async () => {
    const thin = range(150).map((n) => `${unmarkedText(40, n)} ${markedText(key, 7, { seed: n })}`);
    const cwd = workspace({ 'other.json': formatKeyFile(ESSAYS[1].key), 'thin.txt': thin.join(' ') });
    const [headline] = (await detect(cwd, ['--key', 'other.json', 'thin.txt'])).stdout.split('\n');
    expect(headline).toMatch(/Marked. Key "essay 0".*no single passage stands out/);
  });

  test('--fail-on never passes what was not read, or not printed', async () => {
    const locked = 'MIME-Version: 1.0\nContent-Type: application/pkcs7-mime\n\nAAAA\n';
    const many = Object.fromEntries(range(3000).map((n) => [`many/${n + 1000}.txt`, 'A few words.']));
    const cwd = workspace({ ...many, 'many/z.md': MIXED, 'locked.eml': locked, 'empty.jsonl': '' });
    const statusOf = async (...args) => (await detect(cwd, args)).status;
    expect([await statusOf('locked.eml'), await statusOf('--fail-on', 'marked', 'locked.eml')]).toEqual([0, 2]);
    expect(await statusOf('--field', 'reply', '--fail-on', 'unmarked', 'empty.jsonl')).toBe(1);
    const onStart = (child) => child.stdout.once('data', () => child.stdout.destroy());
    expect((await detect(cwd, ['--json', '--fail-on', 'marked', 'many'], { onStart })).status).toBe(2);
  });

  test('a record with no text in its field has a line that says so, in an archive too', async () => {
    const log = [{ reply: null }, { other: 'a' }, { reply: essay }].map((row) => JSON.stringify(row)).join('\n');
    const cwd = workspace({ 'log.jsonl': log, 'logs.zip': zipOf({ 'a.jsonl': log, 'a.png': PNG }) });
    const expected = [
      { record: 1, verdict: 'too-short', unread: [expect.stringContaining('has no text in "reply"')] },
      { record: 2, verdict: 'too-short', unread: [expect.stringContaining('has no field "reply"')] },
      { record: 3, verdict: 'marked' },
    ];
    expect(jsonLines(await detect(cwd, ['--json', '--field', 'reply', 'log.jsonl', 'logs.zip']))).toMatchObject([
      ...expected,
      ...expected.map((line) => ({ ...line, path: 'logs.zip', members: ['a.jsonl'] })),
    ]);
  });
});

test.each([
  [['detect', '--key', 'plain.md', 'mixed.md'], 'plain.md is not a key file'],
  [['detect', '--key', 'none.json', 'mixed.md'], 'none.json does not exist'],
  [['detect', '--key', key.params.secret, 'mixed.md'], 'not the key itself'],
  [['detect', '--key', 'k.json', '--alpha', '2', 'mixed.md'], 'Alpha must be'],
  [['detect', '--key', 'k.json', '--encoding', 'klingon', 'mixed.md'], 'is not an encoding'],
  [['detect', '--key', 'k.json', '--ids', 'mixed.md'], 'marks words, not tokens'],
  [['detect', 'mixed.md'], '--key'],
  [['key', 'new', '--scheme', 'other'], 'no scheme "other"'],
  [['key', 'new', '--scheme', 'vllm', '--tokenizer', './none'], 'neither a folder nor a Hub id'],
  [['key', 'import', '--preset', 'tgi', '--tokenizer', './none'], 'neither a folder nor a Hub id'],
  [['generate', '--key', 'k.json', '--encoding', 'klingon', 'Hi'], 'is not an encoding'],
  [['generate', '--key', 'k.json', '--top-p', '2', 'Hi'], 'top-p'],
  [['generate', '--key', 'k.json', '--seed', 'x', 'Hi'], 'must be a number'],
  [['generate', '--key', 'k.json', '--messages', 'plain.md'], 'must be a JSON array'],
  [['generate', '--key', 'k.json', '--model', './none', 'Hi'], 'does not exist'],
  [['generate', '--key', 'k.json', '--model', 'owner/name', 'Hi'], 'HF_HUB_OFFLINE'],
])('%j exits with 2 and one line', async (args, cause) => {
  const { status, stdout, stderr } = await filigree(args, { cwd: workspace() });
  expect([status, stdout, stderr.trim().split('\n')]).toEqual([2, '', [expect.stringContaining(cause)]]);
  expect(stderr).not.toContain(key.params.secret);
});

describe('generate', () => {
  const generate = (cwd, args, options) =>
    filigree(['generate', '--key', 'k.json', '--device', 'cpu', ...args], { cwd, ...options });

  test('a new key marks text that detect then finds', async () => {
    const cwd = folderWith({ 'k.json': (await filigree(['key', 'new', '--name', 'fresh'])).stdout });
    const args = [
      '--model',
      MODEL,
      '--json',
      '--temperature',
      '1.5',
      '--no-repeat-ngram-size',
      '3',
      '--min-tokens',
      '90',
      '--max-tokens',
      '90',
      '-',
    ];
    const result = JSON.parse((await generate(cwd, args, { input: 'Tell me a story.' })).stdout);
    expect(result).toEqual({
      text: expect.any(String),
      tokens: 90,
      finishReason: 'length',
      seconds: expect.any(Number),
    });
    expect(jsonLines(await detect(cwd, ['--json', '-'], { input: result.text }))).toMatchObject([
      { verdict: 'marked', key: 'fresh' },
    ]);
  });

  test('detect --deep scores fewer positions, still finds the passage, and refuses a long file', async () => {
    const cwd = workspace({ 'long.txt': unmarkedText(30_000, 1) });
    const [plain] = jsonLines(await detect(cwd, ['--json', 'mixed.md']));
    const result = await detect(cwd, ['--json', '--deep', '--model', MODEL, '--device', 'cpu', 'long.txt', 'mixed.md']);
    const [deep] = jsonLines(result);
    expect(deep).toMatchObject({ deep: true, verdict: 'marked', passages: [{ start: MIXED.indexOf(essay) }] });
    expect(deep.keys[0].scored).toBeLessThan(0.9 * plain.keys[0].scored);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("long.txt is over Deep Check's limit") });
  });

  test('--encoding reads a prompt as the same words', async () => {
    const [cwd, prompt] = [workspace(), 'Привет, как'];
    const args = ['--model', MODEL, '--raw', '--temperature', '0', '--max-tokens', '6'];
    const { stdout } = await generate(cwd, [...args, prompt]);
    const input = iconv.encode(prompt, 'windows-1251');
    expect(await generate(cwd, [...args, '--encoding', 'windows-1251', '-'], { input })).toMatchObject({
      stdout,
      status: 0,
    });
  });

  test('a Hub model is downloaded only when allowed, gives its defaults, and then works offline', async () => {
    const defaults = Buffer.from('{ "top_k": 1, "max_new_tokens": 2 }');
    const hub = await startHub('owner/smol', { ...modelFiles(), 'generation_config.json': defaults });
    onTestFinished(hub.close);
    hub.faults.token = 'hf_secret';
    const cwd = workspace();
    const env = {
      HF_ENDPOINT: hub.endpoint,
      HF_HUB_OFFLINE: '0',
      HF_TOKEN: 'hf_secret',
      FILIGREE_CACHE: join(cwd, 'cache'),
    };
    const args = ['--model', 'owner/smol', '--raw', 'Once upon a'];

    expect(await generate(cwd, args, { env })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/\d+ MB \(q8\).*--yes/),
    });
    expect(hub.requests).toHaveLength(1);
    const written = { status: 0, stdout: ' time,\n', stderr: expect.stringContaining('carries no mark') };
    expect(await generate(cwd, ['--yes', ...args], { env })).toMatchObject(written);
    hub.close();
    expect(await generate(cwd, args, { env: { ...env, HF_HUB_OFFLINE: '1' } })).toMatchObject(written);
  });
});
