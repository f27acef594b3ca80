import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fingerprintOf } from '../../src/core/keys/key';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, fromExplorer, oneLine, paste, removeNativeLibrary, step, useWorkbench } from '../support/editor';
import { docxOf, notebookOf, PNG } from '../support/files';
import { CLOSING, ESSAYS, keyFor, OPENING } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const MIXED = `${OPENING}\n\n${essay}\n\n${CLOSING}\n`;

let code;
useWorkbench(
  {
    files: {
      'mixed.md': MIXED,
      'plain.md': `${OPENING}\n\n${CLOSING}\n`,
      'cells.ipynb': notebookOf(OPENING, essay),
      'letter.docx': docxOf(MIXED.trim()),
      'ignored/copy.md': MIXED,
      'picture.png': PNG,
      '.gitignore': 'ignored\n*.json',
      'mine.json': formatKeyFile({ ...keyFor('mine'), name: 'My key' }),
      'key.json': formatKeyFile({ ...key, name: '<b>[x](command:a)</b>' }),
    },
    settings: { 'filigree.detection.problems': true, 'editor.wordWrap': 'on' },
    afterInstall: removeNativeLibrary,
  },
  async (opened) => {
    code = opened;
    for (const name of ['mine.json', 'key.json']) await code.importKey(name);
  },
);

const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const lit = () => expect.poll(() => code.highlighted());
const cursor = () => expectText(code.page.locator('[id="status.editor.selection"]'));

async function openMixed() {
  await code.openFile('mixed.md');
  await lit().toBe(oneLine(essay));
}

test('passages are reached from the palette, from the sidebar by keyboard, and from Problems', async () => {
  await openMixed();
  await code.run('Filigree: Next Passage');
  await cursor().toBe('Ln 5, Col 1');
  await press('ControlOrMeta+End');
  await code.run('Filigree: Previous Passage');
  await cursor().toBe('Ln 5, Col 1');
  await press('ControlOrMeta+End');
  await code.sidebar.locator('#passages .row').press('Enter');
  await cursor().toBe('Ln 5, Col 1');
  await expect.poll(() => code.editor.locator('.squiggly-info').count()).toBe(1);
});

test('word evidence is shaded and cleared', async () => {
  await openMixed();
  const shaded = () => expect.poll(async () => (await code.highlighted('strongEvidenceBackground')).length);
  await code.run('Filigree: Toggle Word Evidence');
  await shaded().toBeGreaterThan(0);
  // No background mixes with the shades.
  await lit().toBe('');
  const box = await code.editor.locator('.view-overlays .cdr[class*=TextEditorDecorationType]').nth(12).boundingBox();
  await code.page.mouse.move(box.x + box.width / 2, box.y + box.height / 2, { steps: 4 });
  await expectText(code.page.locator('.monaco-hover:visible')).toMatch(
    /An unmarked word scores this high about once in \d/,
  );
  await code.page.mouse.move(0, 0);
  await code.sidebar.locator('vscode-checkbox[aria-checked="true"]').press('Space');
  await shaded().toBe(0);
});

test('a selection gets its own verdict', async () => {
  await code.openFile('mixed.md');
  await press('ControlOrMeta+Home');
  for (let line = 0; line < 3; line++) await press('ControlOrMeta+L');
  await code.run('Filigree: Check Selection');
  await headline().toContain('Selection in mixed.md No mark found');
  await code.sidebar.getByText('Check Whole Document').click();
  await lit().toBe(oneLine(essay));
});

test('highlights survive a change of line ends', async () => {
  await code.openFile('mixed.md');
  await code.run('Change End of Line Sequence');
  await code.pick('CRLF');
  await press('ControlOrMeta+Home');
  await code.page.keyboard.type('Two more\n\n');
  await expectText(code.sidebar.locator('#passages .name')).toBe('Line 7');
  await lit().toBe(oneLine(essay));
  await code.run('File: Revert File');
});

test('untitled documents and diff editors light up', async () => {
  await code.run('File: New Untitled Text File');
  await headline().toContain('Too short to tell');
  await paste(code, MIXED);
  await lit().toBe(oneLine(essay));
  await code.run('View: Revert and Close Editor');

  await code.openFile('mixed.md');
  await code.page.evaluate((text) => navigator.clipboard.writeText(text), OPENING);
  await code.run('File: Compare Active File with Clipboard');
  await code.editor.locator('.monaco-diff-editor').waitFor();
  await lit().toContain('Sleep is essential');
});

const scanned = () =>
  code.page.locator('.pane', { has: code.page.locator('.pane-header[aria-label^="Scan Results"]') });

async function expectExport(choice, name, expected, namesKey) {
  await code.run('Filigree: Export Report');
  await code.pick(choice);
  const names = code.page.locator('.quick-input-widget', { hasText: 'Keys to Name' });
  if (namesKey) await names.getByText(fingerprintOf(key)).click();
  await names.getByRole('button', { name: 'OK' }).click();
  await code.answer('Export Report', code.path(name));
  await expect.poll(() => existsSync(code.path(name)) && readFileSync(code.path(name), 'utf8')).toContain(expected);
  const report = readFileSync(code.path(name), 'utf8');
  expect(report).toContain(createHash('sha256').update(MIXED).digest('hex'));
  expect(report).toContain(fingerprintOf(key));
  expect([key.params.secret, 'My key', '(command:a)'].map((text) => report.includes(text))).toEqual([
    false,
    false,
    namesKey,
  ]);
  await code.notification('Saved the report').getByRole('button', { name: 'Open' }).click();
  await code.page.locator('.tab.active', { hasText: name }).getByRole('button', { name: 'Close' }).click();
}

test('a scan is listed, exported and kept up to date', async () => {
  await step('a scan lists the marked files in a tree, and a click opens each kind at its passage', async () => {
    await code.run('Filigree: Scan Workspace');
    await expectText(scanned()).toContain(
      '3 of 5 files marked. Chance alone would flag a file in at most 1 of 2,000 scans of this size. 1 binary file skipped.',
    );
    const rows = scanned().getByRole('treeitem');
    await expectText(rows.locator('.label-name')).toBe(
      'cells.ipynb cell 2, line 1 letter.docx line 5 of its text mixed.md line 5',
    );
    await rows.nth(3).click();
    await headline().toContain('letter.docx Marked');
    await cursor().toBe('Ln 5, Col 1');
    await rows.nth(1).click();
    await headline().toContain('cells.ipynb Marked');
    await code.page.locator('.notebookOverlay .cdr[class*=TextEditorDecorationType]').first().waitFor();
    await rows.nth(5).click();
    await headline().toContain('mixed.md Marked');
    await cursor().toBe('Ln 5, Col 1');

    await code.run('File: Focus on Files Explorer');
    const badged = code.page.locator('.explorer-folders-view [aria-label*="Filigree: Marked"] .label-name');
    await expectText(badged).toBe('cells.ipynb letter.docx mixed.md');
  });

  await step('an export names only the keys that were ticked', async () => {
    await expectExport('This Document as HTML', 'report.html', 'Sleep is a precious', false);
    await expectExport('The Scan as JSON', 'report.json', '"path": "letter.docx"', true);
  });

  await step('a scan skips our own reports, says that it left out unsaved text, and follows a save', async () => {
    await code.openFile('plain.md');
    await paste(code, `${essay}\n\n`);
    await code.run('Filigree: Scan Workspace');
    await expectText(scanned()).toMatch(
      /3 of 5 files marked.*1 Filigree report skipped\. Unsaved text in 1 document was left out/,
    );
    await code.run('File: Save');
    await expectText(scanned()).toMatch(/4 of 5 files marked.*report skipped\. (?!Unsaved)/);
    await code.run('Filigree: Clear Scan Results');
    await scanned().waitFor({ state: 'detached' });
  });
});

test('the report is about a whole notebook, and about the source of a Markdown preview', async () => {
  await headline().toContain('No document');
  await press('F1');
  await code.pick('cells.ipynb');
  await headline().toMatch(/^cells.ipynb Marked 1 passage/);
  await expectText(code.sidebar.locator('#passages .name')).toBe('Cell 2');

  await code.openFile('mixed.md');
  await code.run('Markdown: Open Preview');
  await code.page.locator('.tab.active', { hasText: 'Preview mixed.md' }).waitFor();
  for (const name of [/^cells.ipynb/, /^mixed.md/])
    await code.page.locator('.tab', { hasText: name }).click({ button: 'middle' });
  await expect.poll(() => code.page.locator('.tab').count()).toBe(1);
  await headline().toMatch(/^mixed.md Marked 1 passage/);
  await code.sidebar.locator('#passages .row').click();
  await cursor().toBe('Ln 5, Col 1');
});

test("the Explorer's menu checks a Word file", async () => {
  await fromExplorer(code, 'letter.docx', 'Check File');
  await expectText(code.notification('letter.docx')).toContain('letter.docx: Marked.');
  await lit().toBe(oneLine(essay));
});

test('off means no process, and a check by hand leaves none behind', async () => {
  await code.openFile('mixed.md');
  await code.run('Filigree: Toggle Live Detection');
  await expectText(code.statusBar).toBe('Filigree off');
  await lit().toBe('');
  await expect.poll(() => code.processes('worker.js')).toEqual([]);
  await code.run('Filigree: Check Document');
  await lit().toBe(oneLine(essay));
  await expect.poll(() => code.processes('worker.js')).toEqual([]);
  await code.run('Filigree: Toggle Live Detection');
});
