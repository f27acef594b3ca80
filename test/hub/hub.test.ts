// These tests download from the real Hub, each into an empty cache.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../support/files';
import { filigree } from '../support/processes';
import { jsonLinesFixture, ROOT } from '../support/texts';

const MODEL = 'distilbert/distilgpt2';
const START = 'The history of lighthouses begins with';
const online = (cache) => ({ HF_HUB_OFFLINE: '0', HF_HUB_CACHE: join(cache, 'none'), FILIGREE_CACHE: cache });

test('the command downloads and converts a model, whose text is detected, and then works offline', async () => {
  const cwd = folderWith();
  const key = ['--key', join(ROOT, 'media/sample/key.json')];
  const generate = ['generate', ...key, '--model', MODEL, '--raw', '--seed', '1', '--min-tokens', '100', START];
  const written = await filigree([...generate, '--yes'], { env: online(cwd) });
  expect(written.status).toBe(0);
  const found = await filigree(['detect', ...key, '--json', '-'], { input: written.stdout });
  expect(JSON.parse(found.stdout).verdict).toBe('marked');
  expect((await filigree(generate, { env: { FILIGREE_CACHE: cwd } })).stdout).toBe(written.stdout);
});

test('a green-list key fetches the tokenizer of GPT-2 alone, and finds what transformers wrote with that model', async () => {
  // The text is from transformers 5.27.1, with the defaults of its WatermarkingConfig.
  const params = {
    greenlist_ratio: 0.25,
    bias: 2,
    hashing_key: 15485863,
    seeding_scheme: 'lefthash',
    context_width: 1,
  };
  const cwd = folderWith({ 'generation_config.json': JSON.stringify({ watermarking_config: params }) });
  const options = { cwd, env: online(cwd) };
  const made = await filigree(
    ['key', 'import', 'generation_config.json', '--tokenizer', 'openai-community/gpt2'],
    options,
  );
  writeFileSync(join(cwd, 'key.json'), made.stdout);
  const found = await filigree(
    ['detect', '--key', 'key.json', '--json', join(ROOT, 'test/fixtures/gpt2-green-list.txt')],
    options,
  );
  expect(JSON.parse(found.stdout).verdict).toBe('marked');
  expect(readdirSync(cwd, { recursive: true }).join()).not.toMatch(/safetensors|onnx/);
});

test('the sentence model is downloaded only with consent, and finds a paraphrase and its translations', async () => {
  const [{ text, reworded }, , , , , , { text: alike }] = jsonLinesFixture('reworded.jsonl');
  const { paraphrase, german, spanish } = reworded;
  const cwd = folderWith({ 'a.txt': text, 'b.txt': paraphrase, 'c.txt': german, 'd.txt': spanish, 'e.txt': alike });
  const own = ['--key', join(ROOT, 'media/sample/key.json'), '--store', 'record', '--reworded'];
  const add = (...more) => filigree(['record', 'add', ...own, ...more, 'a.txt'], { cwd, env: online(cwd) });
  expect(await add()).toMatchObject({ status: 2, stderr: expect.stringContaining('Add --yes') });
  expect((await add('--yes')).status).toBe(0);
  const files = [...'abcde'].map((name) => `${name}.txt`);
  const { stdout } = await filigree(['detect', ...own, '--json', ...files], { cwd, env: { FILIGREE_CACHE: cwd } });
  const kinds = stdout
    .trim()
    .split('\n')
    .map((line) => [...new Set(JSON.parse(line).matches.map(({ kind }) => kind))]);
  expect(kinds).toEqual([['same'], ['reworded'], ['reworded'], ['reworded'], []]);
});
