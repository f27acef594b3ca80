// What lands in the document: one undo step whatever is saved, and in a program only code.
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_HUB_MODEL } from '../../src/engines/model-source';
import { expectText, oneLine, useWorkbench } from '../support/editor';
import { listen, startHub } from '../support/hub-stand-in';
import { modelFiles } from '../support/processes';
import { END, startServer, wordsAfter } from '../support/server-stand-in';

const shownText = async (code) => oneLine(await code.editor.locator('.view-lines').last().innerText());
const lens = (code, label) => code.editor.locator('.codelens-decoration a', { hasText: label });
const AUTO_SAVE = { 'files.autoSave': 'afterDelay', 'files.autoSaveDelay': 50 };
const BEFORE = 'The words are these:';

const hub = await startHub(DEFAULT_HUB_MODEL, modelFiles());
afterAll(() => hub.close());

let code;
useWorkbench(
  {
    files: { 'notes.txt': BEFORE, 'add.js': '', 'mean.py': 'def mean(values):\n    ' },
    env: { HF_ENDPOINT: hub.endpoint, HF_HUB_OFFLINE: '0' },
  },
  (opened) => (code = opened),
);

/** Lets a request through only once all that came before it is on disk, as when a server is slower than Auto Save. */
async function slowerThanSaving(server, isSaved) {
  const proxy = await listen(async (asked, response) => {
    await new Promise((resolve) => setTimeout(resolve, 150));
    while (!(await isSaved().catch(() => true)));
    const { method, headers } = asked;
    const pass = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    asked.pipe(request(server.url + asked.url, { method, headers }, pass).on('error', () => response.destroy()));
  });
  onTestFinished(proxy.close);
  return proxy.url;
}

test('saves do not stop a run, nor keep it from being undone, redone and regenerated in one step', async () => {
  // Its lines end in spaces, which each save trims.
  const next = (text) => (/( \w+){3}$/.test(text) ? [[' \nAnd', 0]] : wordsAfter(text));
  const isSaved = async () => (await code.page.locator('.tab.dirty').count()) === 0;
  const settings = {
    ...AUTO_SAVE,
    'filigree.server.url': await slowerThanSaving(await startServer('vllm', { next }), isSaved),
    'filigree.sampling.maxTokens': 14,
  };
  await code.configure({ ...settings, 'files.insertFinalNewline': true, 'files.trimTrailingWhitespace': true });
  const onDisk = () => oneLine(readFileSync(code.path('notes.txt'), 'utf8'));
  const press = (keys) => code.page.keyboard.press(keys);
  await code.openFile('notes.txt');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expect.poll(onDisk).toContain('And');
  await press('ControlOrMeta+S');
  await expectText(lens(code, 'Regenerate')).toContain('Regenerate');
  const first = await shownText(code);
  expect(first.match(/And/g).length).toBeGreaterThan(1);
  expect(await code.notification('stopped').count()).toBe(0);

  await lens(code, 'Regenerate').click();
  await expectText(code.statusBar).toContain('Writing');
  await expectText(code.statusBar).not.toContain('Writing');
  const second = await shownText(code);
  expect([second.startsWith(BEFORE), second === first]).toEqual([true, false]);

  // A save that tidies what Undo has left would leave nothing to redo.
  await code.configure(settings);
  for (const [keys, text] of [
    ['Z', first],
    ['Z', BEFORE],
    ['Shift+Z', first],
    ['Shift+Z', second],
  ]) {
    await press(`ControlOrMeta+${keys}`);
    await expect.poll(onDisk).toBe(text);
  }
});

test('in a program, a prompt gives the code alone, and a suggestion stops where the code can', async () => {
  const CODE = 'function add(a, b) {\n  return a + b;\n}';
  let script;
  /** The longest start of the script that the text ends in has been written. */
  const next = (text) => {
    const at = script.findLastIndex((_, count) => text.endsWith(script.slice(0, count + 1).join(''))) + 1;
    return [[script[at] ?? END, 0]];
  };
  const say = (text) => (script = text.match(/\s*\S+/g));
  const server = await startServer('vllm', { next });
  await code.configure({ ...AUTO_SAVE, 'filigree.server.url': server.url, 'filigree.completions.maxTokens': 9 });
  const onDisk = () => readFileSync(code.path('add.js'), 'utf8');
  await code.openFile('add.js');
  say(`Here is a JavaScript function:\n\n\`\`\`javascript\n${CODE}\n\`\`\`\n\nIt adds two numbers.`);
  await code.run('Filigree: Generate from Prompt');
  await code.answer('Generate from Prompt', 'Add two numbers.');
  await lens(code, 'Keep').waitFor();
  await expect.poll(onDisk).toBe(CODE);
  expect(JSON.stringify(server.requests)).toContain('one block of javascript code');

  await code.page.keyboard.press('Enter');
  say('for (const r of rows) {\n  add(r);\n  result[r].push(line, more, still)');
  await code.run('Filigree: Suggest a Completion');
  await code.editor.locator('.ghost-text-decoration, .ghost-text').first().waitFor();
  await code.page.keyboard.press('Tab');
  await expect.poll(onDisk).toBe(`${CODE}\nfor (const r of rows) {\n  add(r);\n}`);
});

test('where the Hub lacks the default for code, the one for prose writes it, and the user is told', async () => {
  await code.configure({ 'filigree.sampling.maxTokens': 30, 'filigree.sampling.topK': 1 });
  await code.run('Filigree: Choose Model');
  await expectText(code.page.locator('.quick-input-list')).toMatch(
    /360M-Instruct.*about 726 MB to download.*800 MB of memory/,
  );
  await code.page.keyboard.press('Escape');
  await code.openFile('mean.py');
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expectText(code.notification('cannot be had')).toContain(`${DEFAULT_HUB_MODEL} writes code too`);
  await code.page.getByRole('button', { name: 'Download', exact: true }).click();
  await lens(code, 'Keep').waitFor();
  expect(await shownText(code)).toMatch(/^def mean\(values\): \S/);
});
