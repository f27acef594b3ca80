import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import {
  expectText,
  importWritingKey,
  sampling,
  saved,
  shownText,
  startWriting,
  useWorkbench,
} from '../support/editor';
import { isRunning, MODEL } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { CLOSING, keyFor, OPENING } from '../support/texts';

const API_KEY = 'open-sesame';

let code;
useWorkbench(
  {
    files: {
      'module.js': 'let untouched;',
      'long.md': `${CLOSING}\r\nThe end of it `,
      'locked.md': OPENING,
      'variance.py': 'def variance(values):',
      'notes.md': 'The history of lighthouses begins with the',
      'author.json': formatKeyFile({ ...keyFor('author'), name: 'Author' }),
    },
    settings: {
      ...sampling(120),
      'filigree.model.source': MODEL,
      'filigree.sampling.temperature': 1,
      'filigree.completions.maxTokens': 10,
      'filigree.completions.budgetMs': 60_000,
      'files.readonlyInclude': { '**/locked.md': true },
      'editor.wordWrap': 'on',
    },
  },
  (opened) => importWritingKey((code = opened), 'author.json'),
);

const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const finished = () => expectText(code.statusBar).not.toMatch(/Writing|Loading/);
const setTokens = (tokens) => code.configure(sampling(tokens));

test('a read-only document gets one clear message', async () => {
  await code.openFile('locked.md');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expectText(code.page.locator('.notification-list-item-message')).toBe(
    'locked.md is read-only. Make it writable, or write in another document.',
  );
  await finished();
});

test('typing elsewhere and switching tabs lose nothing, and Stop ends it', async () => {
  await setTokens(5000);
  await code.openFile('long.md');
  await press('ControlOrMeta+End');
  await startWriting(code);
  await press('ControlOrMeta+Home');
  await code.page.keyboard.type('Typed at the top. ', { delay: 25 });
  await code.openFile('module.js');
  const other = await saved(code, 'module.js');
  await expectText(code.statusBar).toContain('Writing');
  await code.run('Filigree: Stop');
  await finished();
  expect(await saved(code, 'module.js')).toBe(other);

  await code.openFile('long.md');
  const text = await saved(code, 'long.md');
  const kept = `Typed at the top. ${CLOSING}\r\nThe end of it `;
  expect(text.slice(0, kept.length)).toBe(kept);
  expect(text.slice(kept.length)).toMatch(/^\S[^]{20}/);
});

test('typing at the end of the new text stops the model and keeps what was typed', async () => {
  await setTokens(5000);
  await code.openFile('long.md');
  await press('ControlOrMeta+End');
  await startWriting(code);
  await code.page.keyboard.type(' 0123456789', { delay: 25 });
  await expectText(code.notification('Writing stopped')).toContain('you edited');
  await finished();
  expect(await saved(code, 'long.md')).toMatch(/ 0123456789$/);
});

test('a child killed mid-generation gives one message, and the next command works', async () => {
  await setTokens(5000);
  await code.openFile('long.md');
  await press('ControlOrMeta+End');
  await startWriting(code);
  process.kill(code.processes('worker.js')[0], 'SIGKILL');
  await expectText(code.page.locator('.notification-list-item-message')).toMatch(
    /^Filigree's background process ended unexpectedly \(SIGKILL\)\. Try again[^.]*\.$/,
  );
  await finished();

  await setTokens(6);
  await code.run('View: Close All Editors');
  await code.page.getByRole('button', { name: "Don't Save" }).click();
  await code.run('Filigree: Generate from Prompt');
  await code.answer('Generate from Prompt', 'Say something about tea.');
  await expectText(code.notification('too short')).toContain('too short or too predictable');
  expect(await shownText(code)).toMatch(/\w+ \w+/);
});

const ghost = async () =>
  (await code.editor.locator('.ghost-text-decoration, .ghost-text').allInnerTexts()).join('').replaceAll('\u00a0', ' ');
const suggestions = () => expectText(code.page.locator('[id="filigree.filigree.filigree.completions"]'));

test('with suggestions off, one can be asked for by hand', async () => {
  await code.openFile('notes.md');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Suggest a Completion');
  await expect.poll(ghost).toMatch(/\w/);
  await suggestions().toContain('Suggested');
  await press('Escape');
});

test("a suggestion has the cursor's indent, and Tab accepts it", async () => {
  await code.openFile('variance.py');
  // Enter indents only once VS Code has loaded the rules for Python.
  const enter = async () => {
    for (const keys of ['ControlOrMeta+Z', 'End', 'Enter']) await press(keys);
    return (await code.editor.locator('.view-line').last().innerText()).length;
  };
  await expect.poll(enter).toBe(4);
  // Ten tokens may not reach a place where the code can stop. Asking again gives other ones.
  await code.run('Filigree: Suggest a Completion');
  const status = code.page.locator('.statusbar-item', { hasText: 'No suggestion' });
  const ghostOrAgain = async () => {
    if ((await ghost()) === '' && (await status.count()) > 0) await code.run('Filigree: Suggest a Completion');
    return ghost();
  };
  await expect.poll(ghostOrAgain, { interval: 1000 }).toMatch(/^\S/);
  await press('Tab');
  await expect.poll(() => saved(code, 'variance.py')).toMatch(/^def variance\(values\):\n {4}\S/);
});

test("a server's suggestions come as you type, shrink as you type them, and add up to a mark", async () => {
  const server = await startServer('vllm', { apiKey: API_KEY });
  await code.openFile('notes.md');
  await code.run('Filigree: Connect to a Server');
  await code.pick('Another Address');
  await code.answer('Server Address', server.url);
  await code.answer('API Key', API_KEY);
  await code.pick('toy');
  await expectText(code.sidebar.locator('#model')).toMatch(/toy on 127.* Server/);
  await expect.poll(() => code.sidebar.locator('#details').textContent()).toContain('Marked here');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Toggle Inline Completions');
  await code.pick('Turn On for markdown');
  await suggestions().toBe('Suggestions');

  await code.page.keyboard.type(' and ');
  await expect.poll(ghost).toMatch(/^w\w+ w/);
  const [first, asked] = [await ghost(), server.requests.length];
  await code.page.keyboard.type(first.slice(0, 6), { delay: 50 });
  await expect.poll(ghost).toBe(first.slice(6));
  expect(server.requests).toHaveLength(asked);
  for (let accepted = 0; accepted < 4; accepted++) {
    await expect.poll(ghost).toMatch(/\w/);
    await press('Tab');
    await code.page.keyboard.type(', ');
  }
  await headline().toContain('notes.md Marked');

  server.faults.push(...Array(9).fill({ status: 400 }));
  await code.page.keyboard.type('. ');
  await suggestions().toContain('No suggestion: failed');
  await code.run('Filigree: Toggle Inline Completions');
  await code.pick('Turn Off for markdown');
  await code.run('Filigree: Disconnect from the Server');
  await expectText(code.sidebar.locator('#model')).toContain('SmolLM2');

  await code.run('Filigree: Show Log');
  await expectText(code.page.locator('.panel .view-lines')).toContain('background process');
  const files = readdirSync(code.home, { recursive: true }).filter((path) => path.endsWith('.log'));
  const logs = files.map((path) => readFileSync(join(code.home, path), 'utf8')).join('');
  expect(logs).toContain('Started the background process');
  expect(logs).not.toContain(keyFor('author').params.secret);
  const settings = ['User', 'Machine'].map((scope) =>
    readFileSync(join(code.home, 'profile/data', scope, 'settings.json'), 'utf8'),
  );
  expect(logs + settings.join('')).not.toContain(API_KEY);
  await code.run('View: Hide Panel');
});

test('the child leaves with its window, and only with suggestions on does a pause set the model to read', async () => {
  const status = () => expectText(code.sidebar.locator('#model'));
  await code.openFile('long.md');
  await headline().toContain('long.md No mark found');
  const [child] = code.processes('worker.js');
  expect(isRunning(child)).toBe(true);
  await code.page.reload();
  await expect.poll(() => isRunning(child)).toBe(false);

  await code.page.locator('.activitybar [aria-label="Filigree"]').first().waitFor();
  await code.openFile('notes.md');
  await press('ControlOrMeta+End');
  await headline().toContain('notes.md Too short');
  await status().toContain('Loads when you write');
  await code.configure({ 'filigree.completions.enabled': true });
  await status().toContain('Ready');
  expect(await ghost()).toBe('');
  await setTokens(120);
});
