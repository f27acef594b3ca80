import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { extensionsFolder } from '../../scripts/lib/browser-vscode';
import { fingerprintOf } from '../../src/core/keys/key';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, fromExplorer, manageKey, oneLine, paste, useWorkbench } from '../support/editor';
import { docxOf, notebookOf, PNG } from '../support/files';
import { MODEL } from '../support/processes';
import { CLOSING, ESSAYS, jsonLinesFixture, OPENING, ROOT } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const NAME = '<b>[x](command:a)</b>';
const MIXED = `${OPENING}\n\n${essay}\n\n${CLOSING}\n`;
const GREENLIST = jsonLinesFixture('formats/token-scheme-vectors.jsonl').find(({ marked }) => marked);

let code;
useWorkbench(
  () => ({
    files: {
      'mixed.md': MIXED,
      'plain.md': `${OPENING}\n\n${CLOSING}\n`,
      'forged.md': readFileSync(join(ROOT, 'media/sample/sample.md')),
      'cells.ipynb': notebookOf(OPENING, essay),
      'letter.docx': docxOf(MIXED.trim()),
      'ignored/copy.md': MIXED,
      'picture.png': PNG,
      'greenlist.md': `${OPENING}\n\n${GREENLIST.text}\n`.replaceAll('\n', '\r\n'),
      'generation_config.json': `{"watermarking_config": ${GREENLIST.params}}`,
      '.gitignore': 'ignored\n*.json',
      'key.json': Buffer.from(`\ufeff${formatKeyFile({ ...key, name: NAME })}`, 'utf16le'),
      'broken.json': formatKeyFile(key).replace(key.params.secret, 'abc'),
    },
    settings: { 'filigree.model.source': MODEL, 'filigree.detection.problems': true, 'editor.wordWrap': 'on' },
    // All of this must work with the native library gone.
    afterInstall(profile) {
      const [extension] = readdirSync(extensionsFolder(profile)).filter((name) => name.startsWith('filigree'));
      rmSync(join(extensionsFolder(profile), extension, 'dist/node_modules/onnxruntime-node/bin'), { recursive: true });
    },
  }),
  (opened) => (code = opened),
);

const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const lit = () => expect.poll(() => code.highlighted());
const cursor = () => expectText(code.page.locator('[id="status.editor.selection"]'));

test('no process starts until a document needs checking', async () => {
  await code.run('Filigree: Focus on Report View');
  await code.sidebar.locator('#headline').waitFor();
  expect(code.processes('worker.js')).toEqual([]);
  await code.run('View: Show Explorer');
});

test('the walkthrough opens a sample beside itself, which lights up under the public key', async () => {
  await code.run('Welcome: Open Walkthrough...');
  await code.pick('Get Started with Filigree');
  await code.page.locator('.getting-started-step.expanded').getByText('Open Sample Document').click();
  await headline().toMatch(/Marked 2 passages, \d\d% of the text.*Public sample key.*is public/);
  await lit().toMatch(/^In the realm of history/);
  await code.page.locator('.getting-started-step').getByText('Look at the evidence').click();
  await code.page.locator('.getting-started-step.expanded').getByText('Show Word Evidence').click();
  await code.sidebar.locator('.legend').waitFor();
  await code.page.locator('.tab', { hasText: 'Filigree sample' }).click();
  await expect.poll(() => code.highlighted('strongEvidenceBackground')).toMatch(/\w/);
  await code.run('Filigree: Toggle Word Evidence');
  await code.run('View: Close Editors in Other Groups');
  await lit().toMatch(/^In the realm of history.*cultural heritage\.$/);
  expect(await code.highlighted()).not.toContain('tea chest');
});

test('writing explains that the native library is missing, and a first key comes with a call to back it up', async () => {
  await press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expectText(code.notification('onnxruntime')).toContain('Detection still works');
  await code.notification('Created the key "My key"').getByRole('button', { name: 'Back Up Key' }).click();
  await code.answer('Export Key', code.path('backup.json'));
  await code.notification('Exported').waitFor();
  expect(JSON.parse(readFileSync(code.path('backup.json'), 'utf8'))).toMatchObject({ filigree: 1, name: 'My key' });
  expect(statSync(code.path('backup.json')).mode & 0o077).toBe(0);
});

test('the public key is tried on no other document', async () => {
  await code.openFile('forged.md');
  await headline().toContain('forged.md No mark found');
});

test('a malformed key is named, and the next import works', async () => {
  await code.openFile('mixed.md');
  await code.importKey('broken.json');
  await expectText(code.notification('broken.json')).toContain('"params.secret" must be 32 hex digits');
  await code.importKey('key.json');
  await lit().toBe(oneLine(essay));
  await headline().toContain(NAME);
  await expectText(code.notification('Imported')).toContain('(command:a)');
  expect(await code.notification('Imported').locator('.notification-list-item-message a').count()).toBe(0);
});

test('passages are reached from the palette, from the sidebar by keyboard, and from Problems', async () => {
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

test('a scan lists the marked files in a tree, and a click opens each kind at its passage', async () => {
  await code.run('Filigree: Scan Workspace');
  await expectText(scanned()).toContain(
    '3 of 7 files marked. Chance alone would flag a file in at most 1 of 1,000 scans of this size. 1 binary file skipped.',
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

test.each([
  ['This Document as HTML', 'report.html', 'Sleep is a precious', false],
  ['The Scan as JSON', 'report.json', '"path": "letter.docx"', true],
])('Export Report: %s', async (choice, name, expected, namesKey) => {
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
});

test('a scan skips our own reports, says that it left out unsaved text, and follows a save', async () => {
  await code.openFile('plain.md');
  await paste(code, `${essay}\n\n`);
  await code.run('Filigree: Scan Workspace');
  await expectText(scanned()).toMatch(
    /3 of 7 files marked.*1 Filigree report skipped\. Unsaved text in 1 document was left out/,
  );
  await code.run('File: Save');
  await expectText(scanned()).toMatch(/4 of 7 files marked.*report skipped\. (?!Unsaved)/);
  await code.run('Filigree: Clear Scan Results');
  await scanned().waitFor({ state: 'detached' });
});

test('the report is about a whole notebook, and about the source of a Markdown preview', async () => {
  await code.run('View: Close All Editors');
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

test('a key is renamed, chosen, kept over a reload and deleted only when confirmed', async () => {
  await manageKey(code, NAME, 'Rename');
  await code.answer('Key Name', 'Essayist');
  await headline().toContain('“Essayist”');
  await code.sidebar.locator('#keys .key', { hasText: 'Essayist' }).click();
  await code.pick('Use for Writing');
  await expectText(code.sidebar.locator('#keys')).toContain('Essayist Writes and checks');
  await code.page.reload();
  await expectText(code.sidebar.locator('#keys')).toContain('Essayist Writes and checks');

  await manageKey(code, 'Essayist', 'Delete');
  await code.page.getByRole('button', { name: 'Cancel' }).click();
  await manageKey(code, 'Essayist', 'Delete');
  await code.page.getByRole('button', { name: 'Export, Then Delete' }).click();
  await code.answer('Export Key', code.path('deleted.json'));
  await expect.poll(() => existsSync(code.path('deleted.json'))).toBe(true);
  await expectText(code.sidebar.locator('#keys')).toMatch(/^KEYS 1 My key Only checks$/);
  await code.openFile('mixed.md');
  await headline().toContain('No mark found');
  await lit().toBe('');
});

test("another system's configuration is imported, and its green and red tokens are shown", async () => {
  await code.openFile('greenlist.md');
  await code.run('Filigree: Import Key');
  await code.pick('From a File');
  await code.answer('Import a Key File', code.path('generation_config.json'));
  await code.pick('SmolLM2-135M-Instruct');
  await headline().toContain('“transformers-greenlist”');
  await lit().toContain(oneLine(GREENLIST.text).slice(100, 400));
  expect(await code.highlighted()).not.toContain(oneLine(OPENING).slice(0, 40));
  await code.sidebar.getByText('Technical details').click();
  await code.sidebar.getByText('What its own detector would say').click();
  await expectText(code.sidebar.locator('#details')).toMatch(
    /CPU, vocabulary 49152 \(1 of 3 variants tried\).*num_green_tokens \d+/,
  );

  await code.run('Filigree: Toggle Word Evidence');
  await expectText(code.sidebar.locator('.legend')).toMatch(/green token.*red token/);
  const covered = async (colour) => (await code.highlighted(`${colour}TokenBackground`)).length;
  await expect.poll(async () => Math.min(await covered('green'), await covered('red'))).toBeGreaterThan(100);
});
