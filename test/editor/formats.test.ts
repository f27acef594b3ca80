import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, oneLine, useWorkbench } from '../support/editor';
import { CLOSING, ESSAYS, fixture, OPENING } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const MARKUP = oneLine(essay).replaceAll(' the ', ' <b>th&#101;</b> ');
const record = (content) => `${JSON.stringify({ id: 'a', choices: [{ message: { content } }] })}\n`;

let code;
useWorkbench(
  {
    files: {
      'page.html': `<p>${oneLine(OPENING)}</p>\n<p>${MARKUP}</p>\n<p>${oneLine(CLOSING)}</p>\n`,
      'leak.eml': fixture('files/message-qp.eml'),
      'chinese.pdf': fixture('files/zh-cmap-page-number.pdf'),
      'log.jsonl': `${record(CLOSING)}{cut\n\n${record(essay)}`,
      'key.json': formatKeyFile(key),
      'field.json': fixture('files/key.json'),
    },
    settings: { 'editor.wordWrap': 'on' },
  },
  async (opened) => {
    code = opened;
    for (const name of ['key.json', 'field.json']) await code.importKey(name);
  },
);

const headline = () => expectText(code.sidebar.locator('#headline'));
const scanned = () =>
  code.page.locator('.pane', { has: code.page.locator('.pane-header[aria-label^="Scan Results"]') });

test("a page's source lights up as it is typed in, and the report quotes its text", async () => {
  await code.openFile('page.html');
  await expect.poll(() => code.highlighted()).toBe(MARKUP);
  await code.page.keyboard.type('Before ');
  await expect.poll(() => code.highlighted()).toBe(MARKUP);
  await code.run('File: Save');
  await code.run('Filigree: Toggle Word Evidence');
  await expect.poll(() => code.highlighted('strongEvidenceBackground')).toMatch(/\w/);
  await code.run('Filigree: Check Document');
  await expectText(code.sidebar.locator('#passages')).toContain(oneLine(essay).slice(0, 100));
  await code.run('Filigree: Toggle Word Evidence');
});

test('a hidden message in encoded mail is shown, read and exported', async () => {
  await code.openFile('leak.eml');
  await headline().toMatch(/Marked 1 passage, 100% of the text.*Hidden message found too/);
  await code.run('Filigree: Read Message');
  await expectText(code.notification('leak.eml')).toContain('"Copy 17"');
  await code.run('Filigree: Export Report');
  await code.pick('This Document as HTML');
  await code.page
    .locator('.quick-input-widget', { hasText: 'Keys to Name' })
    .getByRole('button', { name: 'OK' })
    .click();
  await code.answer('Export Report', code.path('report.html'));
  await code.notification('Saved the report').waitFor();
  expect(readFileSync(code.path('report.html'), 'utf8')).toMatch(/Copy 17[^]*a crucial role/);
});

test('the packaged extension reads a PDF that needs a CMap', async () => {
  await code.run('Filigree: Scan Workspace');
  await expectText(scanned().getByRole('treeitem').locator('.label-name')).toContain('chinese.pdf page 1');
});

test("a log's records are checked by a suggested field, and a click goes to the record", async () => {
  await code.openFile('log.jsonl');
  await code.run('Filigree: Check Records in a Log');
  await code.pick('choices.0.message.content');
  await expectText(scanned()).toMatch(/1 of 2 records marked\..*1 record could not be checked\. Record 3/);
  await scanned().getByRole('treeitem').nth(1).click();
  await expectText(code.page.locator('[id="status.editor.selection"]')).toBe('Ln 4, Col 1');
});
