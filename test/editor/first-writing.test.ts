import { expect, onTestFinished, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import {
  expectText,
  importWritingKey,
  openWorkbench,
  paste,
  sampling,
  saved,
  startWriting,
  step,
} from '../support/editor';
import { startHub } from '../support/hub-stand-in';
import { modelFiles } from '../support/processes';
import { CLOSING, keyFor, OPENING, rewrap } from '../support/texts';

const BEFORE = `${OPENING}\n\n`;
const AFTER = `\n\n${CLOSING}\n`;

let code;
const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const finished = () => expectText(code.statusBar).not.toMatch(/Writing|Loading/);

/** Edges are estimates, and the model's words differ between processors, so most of it must be lit and none of the rest. */
async function expectLit(text) {
  const words = (each) => each.match(/\p{L}+/gu) ?? [];
  await expect.poll(async () => words(await code.highlighted()).length).toBeGreaterThan(0.75 * words(text).length);
  expect(words(text).join(' ')).toContain(words(await code.highlighted()).join(' '));
}

test('a first text is downloaded for, written, undone, regenerated and moved', async () => {
  const hub = await startHub('owner/smol', modelFiles());
  onTestFinished(() => hub.close());
  code = await openWorkbench({
    files: {
      'essay.md': BEFORE + AFTER,
      'module.js': '',
      'author.json': formatKeyFile({ ...keyFor('author'), name: 'Author' }),
      // A workspace must not be able to choose the model.
      '.vscode/settings.json': JSON.stringify({ ...sampling(120), 'filigree.model.source': 'someone/else' }),
    },
    settings: {
      'filigree.model.source': 'owner/smol',
      'filigree.model.device': 'auto',
      'filigree.sampling.temperature': 1,
      'editor.wordWrap': 'on',
    },
    env: { HF_ENDPOINT: hub.endpoint, HF_HUB_OFFLINE: '0' },
  });
  let passage;

  await step('with no key, no process runs and the report says what to do', async () => {
    await code.openFile('essay.md');
    await code.run('Filigree: Focus on Report View');
    await headline().toContain('No key yet');
    await expectText(code.sidebar.locator('#model')).toContain('owner/smol Not downloaded');
    expect(code.processes('worker.js')).toEqual([]);
    await importWritingKey(code, 'author.json');
    await headline().toContain('No mark found for these keys');
  });

  await step('Continue Writing asks before it downloads, then streams a passage that lights up', async () => {
    await code.run('Notifications: Clear All Notifications');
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

  await step('the hover gives the key, the length, the odds and links', async () => {
    await code.run('Notifications: Clear All Notifications');
    const box = await code.editor.locator('.view-overlays .cdr').nth(2).boundingBox();
    await code.page.mouse.move(box.x + 30, box.y + box.height / 2, { steps: 4 });
    await expectText(code.page.locator('.monaco-hover:visible')).toMatch(
      /Marked with the key Author · \d+ words Chance would do this.*Show Report · Next Passage/,
    );
  });

  await step('one undo removes it all, and Regenerate replaces it with other marked text', async () => {
    await press('ControlOrMeta+Z');
    await expect.poll(() => saved(code, 'essay.md')).toBe(BEFORE + AFTER);
    await headline().toContain('No mark found');
    await press('ControlOrMeta+Shift+Z');

    await startWriting(code, 'Filigree: Regenerate');
    await finished();
    const text = await saved(code, 'essay.md');
    expect([text.startsWith(BEFORE), text.endsWith(AFTER), text.includes(passage)]).toEqual([true, true, false]);
    await headline().toContain('Marked');
    await press('ControlOrMeta+Z');
    await expect.poll(() => saved(code, 'essay.md')).toBe(BEFORE + passage + AFTER);
  });

  await step('rewrapped, it keeps its odds, and pasted into a comment in another file it still lights up', async () => {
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

  await step('Deep Check reads the document with the model', async () => {
    await code.run('Filigree: Deep Check');
    await headline().toContain('Deep Check of module.js Marked');
  });

  await step('Regenerate will not replace text that the user has edited', async () => {
    await code.run('Notifications: Clear All Notifications');
    await code.run('Filigree: Regenerate');
    await expectText(code.notification('Regenerate')).toContain('was edited');
  });

  await step('Choose Model offers what is downloaded while the Hub is away', async () => {
    await code.run('Notifications: Clear All Notifications');
    await code.run('Filigree: Choose Model');
    await code.pick('Another Model on the Hub');
    await code.answer('Hub Model', 'owner/smol');
    await expectText(code.notification('now writes')).toContain('owner/smol (q8)');
  });
});
