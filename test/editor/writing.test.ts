import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, oneLine, paste, saved, setWorkspaceSettings, useWorkbench } from '../support/editor';
import { startHub } from '../support/hub-stand-in';
import { isRunning, modelFiles } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { CLOSING, keyFor, OPENING, rewrap } from '../support/texts';

const BEFORE = `${OPENING}\n\n`;
const AFTER = `\n\n${CLOSING}\n`;
const SETTINGS = '.vscode/settings.json';
const sampling = (tokens) => ({
  'filigree.sampling.maxTokens': tokens,
  'filigree.sampling.advanced': { seed: 1, minTokens: tokens },
});

const API_KEY = 'open-sesame';

let code, hub, passage;
useWorkbench(
  async () => {
    hub = await startHub('owner/smol', modelFiles());
    return {
      files: {
        'essay.md': BEFORE + AFTER,
        'module.js': '',
        'long.md': `${CLOSING}\r\nThe end of it `,
        'locked.md': OPENING,
        'variance.py': 'def variance(values):',
        'notes.md': 'The history of lighthouses begins with the',
        'author.json': formatKeyFile({ ...keyFor('author'), name: 'Author' }),
        // A workspace must not be able to choose the model.
        [SETTINGS]: JSON.stringify({ ...sampling(120), 'filigree.model.source': 'someone/else' }),
      },
      settings: {
        'filigree.model.source': 'owner/smol',
        'filigree.sampling.temperature': 1,
        'filigree.completions.maxTokens': 10,
        'filigree.completions.budgetMs': 60_000,
        'files.readonlyInclude': { '**/locked.md': true },
        'editor.wordWrap': 'on',
      },
      env: { HF_ENDPOINT: hub.endpoint, HF_HUB_OFFLINE: '0' },
    };
  },
  (opened) => (code = opened),
);
afterAll(() => hub.close());

const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const finished = () => expectText(code.statusBar).not.toMatch(/Writing|Loading/);
const shownText = async () => oneLine(await code.editor.locator('.view-lines').innerText());

async function startWriting(command = 'Filigree: Continue Writing') {
  const before = await shownText();
  await code.run(command);
  await expect.poll(shownText).not.toBe(before);
}

const setTokens = (tokens) => setWorkspaceSettings(code, sampling(tokens));

test('with no key, no process runs and the report says what to do', async () => {
  await code.openFile('essay.md');
  await code.run('Filigree: Focus on Report View');
  await headline().toContain('No key yet');
  await expectText(code.sidebar.locator('#model')).toContain('owner/smol Not downloaded');
  expect(code.processes('worker.js')).toEqual([]);
  await code.importKey('author.json');
  await code.notification('It only checks').getByRole('button', { name: 'Use for Writing' }).click();
  await headline().toContain('No mark found for these keys');
});

test('Continue Writing asks before it downloads, then streams a passage that lights up', async () => {
  await code.openFile('essay.md');
  await press('ControlOrMeta+End');
  await code.page.keyboard.press('F1');
  await code.page.locator('.quick-input-box input').fill(':5');
  await press('Enter');
  await code.run('Filigree: Continue Writing');
  await expectText(code.page.locator('.monaco-dialog-box')).toMatch(/Download owner\/smol\?.*\d+ MB \(q8\)/);
  expect(hub.requests).toHaveLength(1);
  await code.page.getByRole('button', { name: 'Download', exact: true }).click();
  await headline().toMatch(/Marked.*With the key “Author”.*Chance would do this (about|less than) once in/);
  await finished();
  hub.close();

  const text = await saved(code, 'essay.md');
  expect([text.startsWith(BEFORE), text.endsWith(AFTER)]).toEqual([true, true]);
  passage = text.slice(BEFORE.length, -AFTER.length);
  expect(text.slice(0, -AFTER.length)).toMatch(/[.!?]["”)]?$/);
  await expectLit(passage);
  await code.sidebar.getByText('Technical details').click();
  await expectText(code.sidebar.locator('#details')).toMatch(
    /Device (CPU Weights q8 (No GPU did better|This platform)|WebGPU)/,
  );
  await code.openFile('essay.md');
});

/** Edges are estimates, and the model's words differ between processors, so most of it must be lit and none of the rest. */
async function expectLit(text) {
  const words = (each) => each.match(/\p{L}+/gu) ?? [];
  await expect.poll(async () => words(await code.highlighted()).length).toBeGreaterThan(0.75 * words(text).length);
  expect(words(text).join(' ')).toContain(words(await code.highlighted()).join(' '));
}

test('the hover gives the key, the length, the odds and links', async () => {
  const box = await code.editor.locator('.view-overlays .cdr').nth(2).boundingBox();
  await code.page.mouse.move(box.x + 30, box.y + box.height / 2, { steps: 4 });
  await expectText(code.page.locator('.monaco-hover:visible')).toMatch(
    /Marked with the key Author · \d+ words Chance would do this.*Show Report · Next Passage/,
  );
});

test('one undo removes it all, and Regenerate replaces it with other marked text', async () => {
  await press('ControlOrMeta+Z');
  await expect.poll(() => saved(code, 'essay.md')).toBe(BEFORE + AFTER);
  await headline().toContain('No mark found');
  await press('ControlOrMeta+Shift+Z');

  await startWriting('Filigree: Regenerate');
  await finished();
  const text = await saved(code, 'essay.md');
  expect([text.startsWith(BEFORE), text.endsWith(AFTER), text.includes(passage)]).toEqual([true, true, false]);
  await headline().toContain('Marked');
  await press('ControlOrMeta+Z');
  await expect.poll(() => saved(code, 'essay.md')).toBe(BEFORE + passage + AFTER);
});

test('rewrapped, it keeps its odds, and pasted into a comment in another file it still lights up', async () => {
  await code.run('Filigree: Check Document');
  const odds = async () => /p = [^)]+/.exec(await code.statusBar.getAttribute('aria-label'))?.[0];
  await expect.poll(odds).toBeDefined();
  const status = await odds();
  await press('ControlOrMeta+A');
  await paste(code, BEFORE + rewrap(passage, 50) + AFTER);
  await expect.poll(() => saved(code, 'essay.md')).toContain(rewrap(passage, 50));
  await expectLit(passage);
  await expect.poll(odds).toBe(status);

  await code.openFile('module.js');
  await paste(
    code,
    `${rewrap(OPENING, 80, '// ')}\n\n${rewrap(passage, 70, '// ')}\n\n${rewrap(CLOSING, 80, '// ')}\n`,
  );
  await expectLit(passage);
});

test('Deep Check reads the document with the model', async () => {
  await code.run('Filigree: Deep Check');
  await headline().toContain('Deep Check of module.js Marked');
});

test('Regenerate will not replace text that the user has edited', async () => {
  await code.run('Filigree: Regenerate');
  await expectText(code.notification('Regenerate')).toContain('was edited');
});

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
  await startWriting();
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
  await code.openFile('long.md');
  await press('ControlOrMeta+End');
  await startWriting();
  await code.page.keyboard.type(' 0123456789', { delay: 25 });
  await expectText(code.notification('Writing stopped')).toContain('you edited');
  await finished();
  expect(await saved(code, 'long.md')).toMatch(/ 0123456789$/);
});

test('a child killed mid-generation gives one message, and the next command works', async () => {
  await startWriting();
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
  expect(await shownText()).toMatch(/\w+ \w+/);
});

test('Choose Model offers what is downloaded while the Hub is away', async () => {
  await code.run('Filigree: Choose Model');
  await code.pick('Another Model on the Hub');
  await code.answer('Hub Model', 'owner/smol');
  await expectText(code.notification('now writes')).toContain('owner/smol (q8)');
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
  await code.openFile('notes.md');
});

test("a server's suggestions come as you type, shrink as you type them, and add up to a mark", async () => {
  const server = await startServer('vllm', { apiKey: API_KEY });
  await code.run('Filigree: Connect to a Server');
  await code.pick('Another Address');
  await code.answer('Server Address', server.url);
  await code.answer('API Key', API_KEY);
  await code.pick('toy');
  await expectText(code.sidebar.locator('#model')).toMatch(/toy on 127.* Server/);
  await expectText(code.sidebar.locator('#details')).toContain('Marked here');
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
  await expectText(code.sidebar.locator('#model')).toContain('owner/smol');
});

test('no secret reached a log, and the child leaves with its window', async () => {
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

  const [child] = code.processes('worker.js');
  expect(isRunning(child)).toBe(true);
  await code.page.reload();
  await expect.poll(() => isRunning(child)).toBe(false);
  await code.page.locator('.activitybar [aria-label="Filigree"]').first().waitFor();
});
