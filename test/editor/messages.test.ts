import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectText, fromExplorer, saved, useWorkbench } from '../support/editor';
import { CLOSING, fixture, OPENING } from '../support/texts';

const ESSAY = `${OPENING}\n\n${CLOSING}\n`;
const MESSAGE = '[Copy](command:x) <b>17</b>';

let code;
useWorkbench(
  {
    files: {
      'essay.md': ESSAY,
      'short.txt': 'Only these four words\nand then many more of them',
      'p.json': '{ "tpl_type": "INVISIBLE_CHARS", "wm_mode": "REAL_NUMBER", "wm_max": "999" }',
      'clip.wav': fixture('formats/audio-classic-1.wav'),
      'clip.mp3': fixture('formats/audio-1.mp3'),
    },
    settings: { 'editor.wordWrap': 'on' },
  },
  (opened) => (code = opened),
);

const box = () => code.page.locator('.quick-input-widget');
const diamonds = () =>
  code.editor
    .locator('.view-line span[class*="ced-"]')
    .evaluateAll(
      (spans) =>
        spans.filter((span) => span.ownerDocument.defaultView.getComputedStyle(span, '::after').content === '"◆"')
          .length,
    );

test('a message is embedded, shown, listed, noticed a second time and removed', async () => {
  await code.openFile('essay.md');
  await code.run('Filigree: Embed Message');
  await expectText(box()).toContain('The text holds 255 bytes');
  await code.answer('Embed Message', MESSAGE);
  await code.notification('Normalising or retyping').waitFor();
  await expect.poll(diamonds).toBeGreaterThan(3);
  expect(await saved(code, 'essay.md')).not.toBe(ESSAY);

  await code.run('Filigree: Focus on Report View');
  await expectText(code.sidebar.locator('#headline')).toContain('essay.md Hidden message found');
  await expectText(code.sidebar.locator('#messages .excerpt')).toBe(MESSAGE);
  await code.sidebar.locator('#messages .row').click();
  await expect.poll(() => code.editor.locator('.monaco-editor.focused').count()).toBe(1);
  await code.run('Show or Focus Hover');
  await expectText(code.page.locator('.monaco-hover:visible')).toContain(MESSAGE);
  expect(await code.page.locator('.monaco-hover:visible a', { hasText: 'Copy' }).count()).toBe(0);

  await code.run('Filigree: Read Message');
  expect(await code.notification('<b>17</b>').locator('.notification-list-item-message a').count()).toBe(0);
  await code.run('Filigree: Embed Message');
  await code.notification('already carries a message').waitFor();

  await fromExplorer(code, 'essay.md', 'Check File');
  await expectText(code.notification('essay.md: Hidden message found')).toContain('<b>17</b>');

  await code.run('Filigree: Remove Message');
  await expect.poll(diamonds).toBe(0);
  expect(await saved(code, 'essay.md')).toBe(ESSAY);
});

test('Remove Message tells what a selection leaves behind, and what holds for a recording', async () => {
  await code.openFile('essay.md');
  await code.run('Filigree: Embed Message');
  await code.answer('Embed Message', 'Ann');
  await code.notification('Normalising or retyping').waitFor();
  await code.page.keyboard.press('ControlOrMeta+Home');
  for (let line = 0; line < 3; line++) await code.page.keyboard.press('ControlOrMeta+L');
  await code.run('Filigree: Remove Message');
  const warning = code.notification('2 places in the selection. The rest of essay.md still carries one');
  await warning.waitFor();
  await warning.getByRole('button', { name: 'Remove Everywhere' }).click();
  await code.notification(/from \d+ places?\.$/m).waitFor();
  expect(await saved(code, 'essay.md')).toBe(ESSAY);

  await code.page.keyboard.press('F1');
  await code.pick('clip.wav');
  await code.page.locator('.tab.active', { hasText: 'clip.wav' }).waitFor();
  await code.run('Filigree: Remove Message');
  await expectText(code.notification('is a recording')).toContain('Use the unmarked recording');
});

test("a selection has its own capacity, and can take textwatermark's format", async () => {
  await code.openFile('short.txt');
  await code.page.keyboard.press('Shift+End');
  await code.run('Filigree: Embed Message');
  await expectText(box()).toContain('holds 16 bytes');
  await box().locator('input').fill('x'.repeat(17));
  await expectText(box()).toContain('The message is 17 bytes, and 16 fit');
  await box().locator('[aria-label*="textwatermark"]').click();
  await code.answer("textwatermark's Parameters", code.path('p.json'));
  await code.answer('Embed Message', '42');
  await code.notification('Embedded and read back').waitFor();

  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Read Message');
  await code.notification('no message was found').getByRole('button', { name: 'Try textwatermark' }).click();
  await code.answer("textwatermark's Parameters", code.path('p.json'));
  await expectText(code.notification('carries the message')).toContain('"42"');
});

test('an audio file in the Explorer gets a marked copy, which is read', async () => {
  await fromExplorer(code, 'clip.mp3', 'Embed Message');
  await expectText(box()).toContain('s of audio hold');
  await code.answer('Embed Message', 'A');
  await code.answer('Save the Marked Copy', code.path('copy.wav'));
  await code.notification('at an SNR of').waitFor();
  expect(existsSync(code.path('copy.wav'))).toBe(true);
  await fromExplorer(code, 'copy.wav', 'Read Message');
  await expectText(code.notification('copy.wav carries')).toContain('"A", under the key "My key"');
});
