// What the user can do with text that the model has just written.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, fromSubmenu, importWritingKey, oneLine, saved, useWorkbench } from '../support/editor';
import { MODEL } from '../support/processes';
import { startServer } from '../support/server-stand-in';
import { CLOSING, keyFor, OPENING } from '../support/texts';

const PARAGRAPH = 'The tide comes in twice a day,\nand it covers the sand below the harbour wall.';
const ORIGINAL = `# Tides\n\n${PARAGRAPH}\n\nKept.\n`;

let code;
useWorkbench(
  {
    files: { 'key.json': formatKeyFile(keyFor('drafts')) },
    settings: {
      'filigree.model.source': MODEL,
      'filigree.sampling.temperature': 1,
      'filigree.sampling.advanced': { seed: 1 },
    },
  },
  (opened) => importWritingKey((code = opened), 'key.json'),
);

async function open(text, settings = {}) {
  writeFileSync(code.path('notes.md'), text);
  await code.configure(settings);
  await code.openFile('notes.md');
}

const lens = (code, label) => code.editor.locator('.codelens-decoration a', { hasText: label });
const button = (code, label) => code.page.locator(`.editor-actions [aria-label^="${label}"]`);
const shownText = async (code) => oneLine(await code.editor.locator('.view-lines').last().innerText());
const diffTab = (code) => code.page.locator('.tab', { hasText: 'Rewrite: ' });

async function openDiff(code) {
  // VS Code closes the list whenever another extension that is starting up adds its own actions.
  const choose = async () => {
    await code.run('Refactor...');
    await code.page.locator('.action-widget').getByText('Rewrite with Watermark').waitFor({ timeout: 5000 });
    return true;
  };
  await expect.poll(choose).toBe(true);
  await code.page.keyboard.press('Enter');
  await diffTab(code).waitFor();
}

async function proposed(code) {
  const side = code.editor.locator('.modified-in-monaco-diff-editor[data-uri*="rewritten"]');
  return {
    uri: await side.getAttribute('data-uri'),
    text: oneLine(await side.locator('.view-lines').last().innerText()),
  };
}

test('Rewrite takes the paragraph at the cursor: Discard leaves it, Rewrite Again offers another, and Accept replaces only it', async () => {
  await open(ORIGINAL);
  await code.page.keyboard.press('ArrowDown');
  await code.page.keyboard.press('ArrowDown');
  await openDiff(code);
  await button(code, 'Discard Rewrite').click();
  await diffTab(code).waitFor({ state: 'detached' });
  await code.editor.locator('.monaco-editor.focused[data-uri$="/notes.md"]').waitFor();
  expect(await saved(code, 'notes.md')).toBe(ORIGINAL);

  await openDiff(code);
  const first = await proposed(code);
  await button(code, 'Rewrite Again').click();
  await expect.poll(async () => (await proposed(code)).uri).not.toBe(first.uri);
  expect(await diffTab(code).count()).toBe(1);
  expect(readFileSync(code.path('notes.md'), 'utf8')).toBe(ORIGINAL);
  await expect.poll(async () => (await proposed(code)).text).toMatch(/\w/);
  const second = await proposed(code);

  await button(code, 'Accept Rewrite').click();
  await diffTab(code).waitFor({ state: 'detached' });
  expect(await code.page.locator('.notification-list-item').getByRole('button', { name: 'Accept' }).count()).toBe(0);
  const [, rewritten] = /^# Tides\n\n([^]+)\n\nKept\.\n$/.exec(await saved(code, 'notes.md'));
  expect(oneLine(rewritten).slice(0, 20)).toBe(second.text.slice(0, 20));
});

test('new text can be undone, regenerated and kept in place, and the keyboard is in the editor', async () => {
  const before = `${OPENING}\n\n`;
  await open(before, { 'filigree.sampling.maxTokens': 20 });
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Focus on Report View');
  await code.sidebar.getByText('Continue Writing').click();
  await lens(code, 'Keep').waitFor();
  await code.page.keyboard.press('ControlOrMeta+Z');
  await expect.poll(() => saved(code, 'notes.md')).toBe(before);
  await lens(code, 'Keep').waitFor({ state: 'detached' });

  await button(code, 'Continue Writing').click();
  await lens(code, 'Undo').click();
  await lens(code, 'Undo').waitFor({ state: 'detached' });
  expect(await saved(code, 'notes.md')).toBe(before);

  await code.page.keyboard.press('Shift+F10');
  await fromSubmenu(code, 'Continue Writing');
  await lens(code, 'Regenerate').waitFor();
  const first = await shownText(code);
  await lens(code, 'Regenerate').click();
  await expect.poll(() => shownText(code)).not.toBe(first);
  await expectText(code.statusBar).not.toMatch(/Writing/);
  await lens(code, 'Keep').click();
  await lens(code, 'Keep').waitFor({ state: 'detached' });
  expect((await saved(code, 'notes.md')).slice(before.length)).toMatch(/^\S/);
});

test('Esc stops the model, and so does closing the tab with Save', async () => {
  // This server's text never ends, and takes a long time to repeat itself.
  const server = await startServer('vllm');
  const endless = {
    'filigree.sampling.maxTokens': 100_000,
    'filigree.sampling.advanced': { minTokens: 100_000, seed: 1 },
  };
  await open(CLOSING, { 'filigree.server.url': server.url, ...endless });
  const startWriting = async () => {
    await code.page.keyboard.press('ControlOrMeta+End');
    const before = await shownText(code);
    await code.run('Filigree: Continue Writing');
    await expect.poll(() => shownText(code)).not.toBe(before);
    await expectText(code.statusBar).toContain('Writing');
  };
  await startWriting();
  await code.page.keyboard.press('Escape');
  await expectText(code.statusBar).not.toContain('Writing');
  const stopped = await saved(code, 'notes.md');

  await startWriting();
  await code.run('View: Close Editor');
  await code.page.getByRole('button', { name: 'Save', exact: true }).click();
  await code.page.locator('.tab').waitFor({ state: 'detached' });
  await code.statusBar.waitFor({ state: 'hidden' });
  const text = readFileSync(code.path('notes.md'), 'utf8');
  expect([text.startsWith(stopped), text.length > stopped.length, await code.page.locator('.tab').count()]).toEqual([
    true,
    true,
    0,
  ]);
});
