// What lands in the document: one undo step whatever is saved, and in a program only code.
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { text as textOf } from 'node:stream/consumers';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_HUB_MODEL } from '../../src/engines/model-source';
import { expectText, oneLine, shownText, useWorkbench } from '../support/editor';
import { listen, startHub } from '../support/hub-stand-in';
import { modelFiles } from '../support/processes';
import { END, startServer, wordsAfter } from '../support/server-stand-in';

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

const onDisk = () => oneLine(readFileSync(code.path('notes.txt'), 'utf8'));
const press = (keys) => code.page.keyboard.press(keys);

/** Lines of three words, which end in a space. With a limit of 14 tokens, the fourth is begun and cut off again. */
const lines = (text) => (/( \w+){3}$/.test(text) ? [[' \nAnd', 0]] : wordsAfter(text));
const endsThirdLine = (text) => /(\nAnd( \w+){3} ?){2}(?<! )$/.test(text);

/** A server that answers each request only after `wait`, which is given the prompt. */
async function slowServer(next, wait) {
  const server = await startServer('vllm', { next });
  const proxy = await listen(async (asked, response) => {
    const body = await textOf(asked);
    // It fails if the test has ended meanwhile.
    await wait(JSON.parse(body || '{}').prompt ?? '').catch(() => undefined);
    const { method, headers } = asked;
    const pass = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    request(server.url + asked.url, { method, headers }, pass)
      .on('error', () => response.destroy())
      .end(body);
  });
  onTestFinished(proxy.close);
  return { 'filigree.server.url': proxy.url, 'filigree.sampling.maxTokens': 14 };
}

async function regenerate(first) {
  await lens(code, 'Regenerate').click();
  await expectText(code.statusBar).toContain('Writing');
  await expectText(code.statusBar).not.toContain('Writing');
  const second = await shownText(code);
  expect([second.startsWith(BEFORE), second === first]).toEqual([true, false]);
  return second;
}

/** Reads the editor: the file stays behind if Redo returns to a saved text while a later save is under way. */
async function expectOneStepEach(first, second) {
  for (const [keys, text] of [
    ['Z', first],
    ['Z', BEFORE],
    ['Shift+Z', first],
    ['Shift+Z', second],
  ]) {
    await press(`ControlOrMeta+${keys}`);
    await expect.poll(() => shownText(code)).toBe(text);
  }
}

test('saves do not stop a run, nor keep it from being undone, redone and regenerated in one step', async () => {
  const slowerThanSaving = async (prompt) => {
    if (prompt.startsWith(BEFORE)) await expect.poll(onDisk).toContain(oneLine(prompt));
  };
  // The second text ends by itself. Redo would pass through one that was cut off, which hides when it is done.
  let endsByItself = false;
  const next = (text) => (endsByItself && endsThirdLine(text) ? [[END, 0]] : lines(text));
  const settings = { ...AUTO_SAVE, ...(await slowServer(next, slowerThanSaving)) };
  await code.configure({ ...settings, 'files.insertFinalNewline': true, 'files.trimTrailingWhitespace': true });
  await code.openFile('notes.txt');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expect.poll(onDisk).toContain('And');
  await press('ControlOrMeta+S');
  await expectText(lens(code, 'Regenerate')).toContain('Regenerate');
  const first = await shownText(code);
  expect(first.match(/And/g).length).toBeGreaterThan(1);
  expect(await code.notification('stopped').count()).toBe(0);
  endsByItself = true;
  const second = await regenerate(first);

  // A save that tidies what Undo has left would leave nothing to redo.
  await code.configure(settings);
  await expectOneStepEach(first, second);

  // A new edit is always saved. A save still under way would clash with the next test's fresh file.
  await press('ControlOrMeta+Home');
  await press('#');
  await expect.poll(onDisk).toBe(`#${second}`);
});

test('words that were written after a save and cut off again cost no Undo, and no Redo brings them back', async () => {
  // The second text has longer words, so that no state of it is as long as one of the first.
  let ending = '';
  const next = (text) => lines(text).map(([word, logprob]) => [word.replace(/w\w+/, `$&${ending}`), logprob]);
  const saveAfterThirdLine = async (prompt) => {
    if (!endsThirdLine(prompt)) return;
    await expect.poll(() => shownText(code)).toBe(oneLine(prompt));
    await press('ControlOrMeta+S');
    await expect.poll(onDisk).toBe(oneLine(prompt));
  };
  await code.configure(await slowServer(next, saveAfterThirdLine));
  await code.openFile('notes.txt');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await lens(code, 'Regenerate').waitFor();
  const first = await shownText(code);
  expect(first).toMatch(/^The words are these:( \w+){11}$/);
  ending = 'endings';
  await expectOneStepEach(first, await regenerate(first));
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
  const program = () => readFileSync(code.path('add.js'), 'utf8');
  await code.openFile('add.js');
  say(`Here is a JavaScript function:\n\n\`\`\`javascript\n${CODE}\n\`\`\`\n\nIt adds two numbers.`);
  await code.run('Filigree: Generate from Prompt');
  await code.answer('Generate from Prompt', 'Add two numbers.');
  await lens(code, 'Keep').waitFor();
  await expect.poll(program).toBe(CODE);
  expect(JSON.stringify(server.requests)).toContain('one block of javascript code');

  await code.page.keyboard.press('Enter');
  say('for (const r of rows) {\n  add(r);\n  result[r].push(line, more, still)');
  await code.run('Filigree: Suggest a Completion');
  await code.editor.locator('.ghost-text-decoration, .ghost-text').first().waitFor();
  await code.page.keyboard.press('Tab');
  await expect.poll(program).toBe(`${CODE}\nfor (const r of rows) {\n  add(r);\n}`);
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
