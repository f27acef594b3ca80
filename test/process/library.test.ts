import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { docxOf, folderWith } from '../support/files';
import { DIST, execute, filigree, MODEL } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { ESSAYS, fixture, jsonLinesFixture, ROOT } from '../support/texts';
import { tokenizerFolder, tokenKey } from '../support/token-texts';

const library = createRequire(import.meta.url)(join(DIST, 'index.js'));
const { createKey, createLogitsProcessor, detect, generate, loadKey, markChoices } = library;
const [{ text: essay, key }] = ESSAYS;

const blocksIn = (page, language) =>
  [...readFileSync(join(ROOT, page), 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(
    ([, block]) => block,
  );

/** A user's project with the sample, a model, and the package installed. */
function project() {
  const folderOfSample = join(ROOT, 'media/sample');
  const files = Object.fromEntries(
    readdirSync(folderOfSample).map((name) => [name, readFileSync(join(folderOfSample, name), 'utf8')]),
  );
  const log = files['sample.md']
    .trim()
    .split('\n\n')
    .map((reply) => `${JSON.stringify({ reply })}\n`);
  const folder = folderWith({ ...files, 'replies.jsonl': log.join('') });
  const links = {
    'my-model': MODEL,
    'node_modules/filigree': ROOT,
    'node_modules/@huggingface': join(ROOT, 'node_modules/@huggingface'),
  };
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    symlinkSync(target, join(folder, name), 'junction');
  }
  return folder;
}

describe('the docs', () => {
  test.each(
    ['README.md', 'docs/library.md'].flatMap((page) => blocksIn(page, 'js').map((code, at) => [at + 1, page, code])),
  )('example %i of %s prints what it says', async (_, __, code) => {
    const cwd = project();
    writeFileSync(join(cwd, 'example.mjs'), code);
    const expected = [...code.matchAll(/^\/\/ (.*)/gm)].map(([, line]) => `${line}\n`).join('');
    expect(await execute(process.execPath, ['example.mjs'], { cwd })).toMatchObject({ status: 0, stdout: expected });
  });

  test.each(['README.md', 'docs/guide.md', 'docs/record.md'])('the output in %s is real', async (page) => {
    const cwd = project();
    for (const shown of blocksIn(page, 'console').flatMap((block) => block.split(/^\$ filigree /m).slice(1))) {
      const [command, ...lines] = shown.trimEnd().split('\n');
      const args = command.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ''));
      const { stdout, stderr } = await filigree(args, { cwd });
      const pattern = lines
        .join('\n')
        .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
        .replace(/…\n?/g, '[^]*');
      expect(stdout + stderr).toMatch(new RegExp(`^${pattern}\\n?$`));
    }
  });
});

describe('detect', () => {
  test.each([
    ['a.txt', essay],
    ['a.md', `\ufeff[${essay.replaceAll('\n', '\r\n')}](https://example.org)`],
    ['message.txt', fixture('files/message.txt').toString()],
    ['a.docx', docxOf(essay)],
    ['a.pdf', fixture('files/zh-cmap-page-number.pdf')],
  ])('gives for %s what --json prints', async (name, input) => {
    const tokens = { ...tokenKey('vllm', { key: 7 }), tokenizer: tokenizerFolder('gpt2') };
    const files = {
      'a.json': JSON.stringify(key),
      'b.json': fixture('files/key.json'),
      'c.json': JSON.stringify(tokens),
    };
    const cwd = folderWith({ ...files, [name]: input });
    const { stdout } = await filigree(
      ['detect', '--json', ...Object.keys(files).flatMap((file) => ['--key', file]), name],
      { cwd },
    );
    const keys = [await loadKey(key), await loadKey(join(cwd, 'b.json')), await loadKey(join(cwd, 'c.json'))];
    expect(await detect(input, { keys, name })).toStrictEqual(JSON.parse(stdout));
  });

  test('works where writing, native code, threads and processes are forbidden', async () => {
    const cwd = folderWith({ 'a.txt': essay });
    const keys = [key, { ...tokenKey('vllm', { key: 7 }), tokenizer: tokenizerFolder('gpt2') }];
    const program = `require(${JSON.stringify(join(DIST, 'index.js'))})
      .detect(require('fs').readFileSync('a.txt'), ${JSON.stringify({ keys })}).then(({ verdict }) => console.log(verdict))`;
    const sandbox = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const run = (...flags) =>
      execute(process.execPath, [...flags, '-e', program], { cwd, env: { FILIGREE_CACHE: cwd } });
    expect(await run(sandbox, '--allow-fs-read=*')).toMatchObject({ status: 0, stdout: 'marked\n' });
    await run();
    expect(readdirSync(cwd)).toEqual(['a.txt']);
  });
});

test('markChoices gives what the command gives', async () => {
  const [{ choices }] = jsonLinesFixture('choices/dense.jsonl');
  const cwd = folderWith({ 'k.json': JSON.stringify(key) });
  const { stdout } = await filigree(['mark', '--key', 'k.json', '--choices', '--json', '-'], { cwd, input: choices });
  expect(await markChoices(choices, { key })).toEqual({ ...JSON.parse(stdout), verdict: 'marked' });
});

test('generate streams from a server, and an abort keeps the text so far', async () => {
  const { url } = await startServer('vllm');
  const stop = new AbortController();
  const pieces = [];
  const onText = (piece) => pieces.push(piece) === 5 && stop.abort();
  const written = await generate('Hello', {
    key,
    server: url,
    minTokens: 5000,
    maxTokens: 5000,
    onText,
    signal: stop.signal,
  });
  expect(written).toMatchObject({ text: pieces.join(''), finishReason: 'cancelled' });
});

test.each([
  key,
  tokenKey('transformers-synthid', { ngram_len: 5, keys: [1, 2, 3, 4, 5, 6, 7, 8] }),
  tokenKey('transformers-greenlist', { hashing_key: 7 }),
  tokenKey('tgi', {}),
])(
  'the processor marks each sequence of a batch with a $scheme key, and starts afresh for the next call',
  async (own) => {
    const { AutoTokenizer, Tensor } = await import('@huggingface/transformers');
    const tokenizer = await AutoTokenizer.from_pretrained(MODEL);
    const unnamed = { ...own, tokenizer: undefined, vocabSize: undefined };
    const processor = await createLogitsProcessor(tokenizer, { key: unnamed, seed: 1 });
    const words = [...new Set(essay.match(/ [a-z]{3,}/g))]
      .map((word) => tokenizer.encode(word))
      .filter((ids) => ids.length === 1)
      .flat();
    for (const prompts of [['One', 'Two'], ['Three']]) {
      const rows = prompts.map((prompt) => tokenizer.encode(prompt).map(BigInt));
      for (let step = 0; step < 120; step++) {
        const scores = new Float32Array(rows.length * 49152).fill(-Infinity);
        rows.forEach((_, row) => words.forEach((word) => (scores[49152 * row + word] = 0)));
        const { data } = processor(rows, new Tensor('float32', scores, [rows.length, 49152]));
        rows.forEach((ids, row) => ids.push(BigInt(data.indexOf(0, 49152 * row) - 49152 * row)));
      }
      for (const ids of rows)
        expect((await detect(tokenizer.decode(ids), { keys: [{ ...unnamed, tokenizer: MODEL }] })).verdict).toBe(
          'marked',
        );
    }
  },
);

test.each([
  [() => loadKey('none.json'), 'bad-input', 'none.json does not exist'],
  [() => loadKey(JSON.stringify(key)), 'bad-key', 'a key as text'],
  [() => loadKey({ ...key, params: { secret: 'abc' } }), 'bad-key', '32 hex digits'],
  [async () => createKey('mine'), 'bad-input', 'takes an object'],
  [async () => createKey({ scheme: 'other' }), 'bad-key', 'no scheme "other"'],
  [() => detect(essay), 'bad-input', 'needs { keys'],
  [() => detect(42, { keys: [key] }), 'bad-input', 'takes a string'],
  [() => detect(essay, { keys: [] }), 'bad-key', 'no key'],
  [() => detect(essay, { keys: [loadKey(key)] }), 'bad-key', 'await loadKey'],
  [() => detect(essay, { keys: [key], alpha: 2 }), 'bad-setting', 'Alpha'],
  [() => detect(Buffer.of(0, 1, 2), { keys: [key] }), 'binary', 'The input is a binary file'],
  [() => detect('a'.repeat(2 ** 26 + 1), { keys: [key] }), 'too-large', '64 MB'],
  [
    () => detect(essay, { keys: [createKey({ scheme: 'vllm', tokenizer: 'nobody/none' })] }),
    'bad-key',
    'not downloaded',
  ],
  [() => generate('a', { key, model: 'nobody/none' }), 'model-missing', 'download: true'],
  [() => generate('a', { key, temperature: -1 }), 'bad-setting', 'temperature'],
  [() => markChoices('{a|b', { key }), 'bad-input', 'for a plain brace'],
  [() => createLogitsProcessor({}, { key }), 'bad-input', 'pipe.tokenizer'],
])('%s is refused', async (call, code, words) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
  expect(error.message).not.toContain(key.params.secret);
});
