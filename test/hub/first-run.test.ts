// A new user's first run, with no setting changed. Each test downloads the default model from the real Hub.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installCopy } from '../../scripts/lib/installed-copy';
import { expectText, openWorkbench } from '../support/editor';
import { folderWith } from '../support/files';
import { execute } from '../support/processes';
import { jsonLinesFixture, OPENING, ROOT } from '../support/texts';

const OFFER = /SmolLM2-360M-Instruct.*726 MB \(safetensors/;
const KEY = join(ROOT, 'media/sample/key.json');
const PROMPT = 'Write an essay about the history of bridges.';
const DOWNLOAD_MS = 600_000;

test('in the editor, Continue Writing goes through the download to a highlight', { timeout: DOWNLOAD_MS }, async () => {
  const env = { HF_HUB_OFFLINE: '0', HF_HUB_CACHE: join(folderWith(), 'none') };
  const code = await openWorkbench({ files: { 'notes.md': `${OPENING}\n\n` }, env });
  await code.openFile('notes.md');
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expectText(code.page.locator('.monaco-dialog-box')).toMatch(OFFER);
  await code.page.getByRole('button', { name: 'Download', exact: true }).click();
  const keep = code.editor.locator('.codelens-decoration a', { hasText: 'Keep' });
  await keep.waitFor({ timeout: DOWNLOAD_MS });
  // The key is new and nothing is seeded, so a text may come out too predictable. Filigree then says so.
  for (let tries = 0; tries < 3 && (await code.notification('too predictable').isVisible()); tries++) {
    await code.run('Notifications: Clear All Notifications');
    await code.run('Filigree: Continue Writing');
    await expectText(code.statusBar).toContain('Writing');
    await keep.waitFor();
  }
  await expectText(code.statusBar).toContain('Marked');
  await expect.poll(() => code.highlighted()).toMatch(/(\S+ ){15}/);
});

test('the installed command downloads once, for the library and for code too', { timeout: DOWNLOAD_MS }, async () => {
  const { project, command, env } = installCopy(folderWith());
  const filigree = (args, options) => execute(command, [...args, '--key', KEY], { env, ...options });
  const generate = ['generate', '--seed', '1', PROMPT];
  expect(await filigree(generate)).toMatchObject({ status: 2, stderr: expect.stringMatching(OFFER) });
  const written = await filigree([...generate, '--yes']);
  expect(written).toMatchObject({ status: 0, stdout: expect.stringMatching(/[.!?]["”)]?\n$/) });
  expect(JSON.parse((await filigree(['detect', '--json', '-'], { input: written.stdout })).stdout).verdict).toBe(
    'marked',
  );
  const weights = readdirSync(env.FILIGREE_CACHE, { recursive: true })
    .join()
    .match(/model[\w.]*\.(onnx|safetensors)\b/g);
  expect(weights).toEqual(['model_quantized.onnx']);

  const offline = { cwd: project, env: { ...env, HF_HUB_OFFLINE: '1' } };
  const STANDS_IN = 'so HuggingFaceTB/SmolLM2-360M-Instruct writes code too';
  expect(await filigree(['generate', '--code', '--max-tokens', '8', 'def mean(values):'], offline)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\w/),
    stderr: expect.stringContaining(STANDS_IN),
  });

  const program = `import { generate, loadKey } from 'filigree';
    const key = await loadKey(process.argv[1]);
    const { text } = await generate(process.argv[2], { key, seed: 1 });
    const { warning } = await generate('def mean(values):', { key, code: true, maxTokens: 8 });
    console.log(JSON.stringify({ text, warning }));`;
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', program, KEY, PROMPT], offline);
  expect(JSON.parse(stdout)).toEqual({
    text: written.stdout.slice(0, -1),
    warning: expect.stringContaining(STANDS_IN),
  });
});

test(
  'in the editor, Record Meaning Too goes through the download to a reworded match',
  { timeout: DOWNLOAD_MS },
  async () => {
    const [{ text, reworded }] = jsonLinesFixture('reworded.jsonl');
    const env = { HF_HUB_OFFLINE: '0', HF_HUB_CACHE: join(folderWith(), 'none') };
    const code = await openWorkbench({
      files: { 'reply.md': text, 'german.md': reworded.german },
      env,
      settings: { 'editor.wordWrap': 'on' },
    });
    await code.openFile('reply.md');
    await code.run('Filigree: Record What Tools Write…');
    await code.pick('Turn On for Everything');
    await code.page.locator('[id="filigree.filigree.filigree.recording"]').click();
    await code.pick('Record Meaning Too');
    await expectText(code.page.locator('.monaco-dialog-box')).toContain('paraphrase-multilingual-MiniLM-L12-v2');
    await code.page.getByRole('button', { name: 'Download', exact: true }).click();
    await code.notification('Meaning is recorded').waitFor({ timeout: DOWNLOAD_MS });
    await code.openFile('reply.md');
    await code.page.keyboard.press('ControlOrMeta+A');
    await code.run('Filigree: Record Selection');
    await code.answer('Record Selection', 'A chat');
    await code.notification('as "A chat"').waitFor();
    await code.openFile('german.md');
    await code.run('Filigree: Find Rewordings');
    await code.notification('reworded passage').getByRole('button', { name: 'Show Report' }).click();
    await expectText(code.sidebar.locator('#matches')).toContain('Reworded · A chat');
  },
);
