import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { expectText, oneLine, useWorkbench } from '../support/editor';
import { docxOf, pdfOf, zipOf } from '../support/files';
import { INPUTS } from '../support/front-ends';
import { repositoryIn } from '../support/git';
import { filigree } from '../support/processes';
import { CLOSING, fixture, OPENING, rewrap } from '../support/texts';

const [ESSAY, FRENCH] = ['en', 'fr'].map((name) => fixture(`files/${name}.txt`).toString().trim());
const DOCX = docxOf(ESSAY);
const SCANNED = pdfOf(rewrap(OPENING, 90).split('\n'), []);

let code;
useWorkbench(
  {
    files: {
      ...INPUTS,
      'key.json': fixture('files/key.json'),
      'class.zip': zipOf({ 'one/essay.docx': DOCX, 'two.md': CLOSING, 'three.pdf': '%PDF-1.7' }),
      'letter.docx': DOCX,
      'scans.pdf': SCANNED,
      'mail.eml': fixture('files/en-base64.eml'),
      'notes.md': `${FRENCH}\n`,
    },
    settings: { 'editor.wordWrap': 'on' },
    afterInstall: ({ folder }) => {
      const { git, commit, write } = repositoryIn(join(dirname(folder), 'work'));
      commit({ '.gitignore': 'report.json' });
      git('checkout', '-b', 'topic');
      commit({ 'branch.md': `${ESSAY}\n` });
      write({ 'staged.docx': DOCX });
      git('add', 'staged.docx');
      write({ 'notes.md': `${FRENCH}\n\n${ESSAY}\n`, 'new.md': ESSAY });
    },
  },
  async (opened) => {
    code = opened;
    await code.importKey('key.json');
  },
);

const headline = () => expectText(code.sidebar.locator('#headline'));
const scanned = () =>
  code.page.locator('.pane', { has: code.page.locator('.pane-header[aria-label^="Scan Results"]') });
const rows = () => scanned().getByRole('treeitem');
const tab = () => expectText(code.page.locator('.editor-group-container.active .tab.active'));
const cursor = () => expectText(code.page.locator('[id="status.editor.selection"]'));

async function checkFile(name) {
  await code.run('Filigree: Check File');
  await code.answer('Check File', code.path(name));
}

async function exported() {
  rmSync(code.path('report.json'), { force: true });
  await code.run('Filigree: Export Report');
  await code.pick('This Document as JSON');
  const names = code.page.locator('.quick-input-widget', { hasText: 'Keys to Name' });
  await names.locator('.label-name').first().click();
  await names.getByRole('button', { name: 'OK' }).click();
  await code.answer('Export Report', code.path('report.json'));
  let report;
  await expect.poll(() => (report = JSON.parse(readFileSync(code.path('report.json'), 'utf8')).files[0])).toBeDefined();
  return report;
}

test('an open document gives the report that the command line gives', async () => {
  const { stdout } = await filigree(['detect', '--key', 'key.json', '--json', ...Object.keys(INPUTS)], {
    cwd: code.path('.'),
  });
  for (const line of stdout.trim().split('\n')) {
    // An editor is not told which encoding VS Code read.
    const expected = { ...JSON.parse(line), encoding: undefined };
    await code.openFile(expected.path);
    expect(await exported()).toEqual(expected);
  }
});

test("an archive's members are listed under it, and a click on one shows its passage", async () => {
  await checkFile('class.zip');
  await expectText(scanned()).toContain('1 of 2 files marked');
  await expectText(rows().locator('.label-name')).toMatch(
    /^class.zip one\/essay.docx line \d+ of its text Could not be checked$/,
  );
  await rows().nth(1).click();
  await headline().toContain('class.zip › one/essay.docx Marked');
  await expect.poll(() => code.highlighted()).toBe(oneLine(ESSAY));
});

test("the copy of a Word file or a PDF is reported under the file's own name, hash and unread pages", async () => {
  await checkFile('letter.docx');
  await headline().toContain('letter.docx Marked');
  const sha256 = createHash('sha256').update(DOCX).digest('hex');
  expect(await exported()).toMatchObject({ path: 'letter.docx', format: 'docx', sha256 });
  await checkFile('scans.pdf');
  await headline().toMatch(/scans.pdf No mark found in the part that could be read.*page 2/);
  expect(await exported()).toMatchObject({ path: 'scans.pdf', unread: [expect.stringContaining('page 2')] });
});

test('a click on a passage of an encoded mail shows its words', async () => {
  await code.openFile('mail.eml');
  await code.run('Filigree: Check Document');
  await code.sidebar.locator('#passages').getByText('Line ').click();
  await tab().toMatch(/^mail\.eml ?\.txt/);
  await expect.poll(() => code.highlighted()).toBe(oneLine(ESSAY));
  await code.run('View: Close Editor');
  await checkFile('mail.eml');
  await code.notification('mail.eml: Marked').waitFor();
  await tab().toMatch(/^mail\.eml ?\.txt/);
});

test.each([
  [['Working Tree'], 'the working tree', ['new.md', 'notes.md', 'staged.docx'], 'notes.md'],
  [['Staged Changes'], 'the staged changes', ['staged.docx'], 'staged.docx'],
  [['This Branch…', 'main'], 'topic since main', ['branch.md'], 'branch.md'],
])('Check Changes in the Source Control view: %j', async (picks, name, listed, file) => {
  await code.run('Source Control: Focus on Changes View');
  const pane = code.page.locator('.pane', { has: code.page.locator('.scm-view:not(.scm-history-view)') }).first();
  await pane.hover();
  await code.page.getByRole('button', { name: 'Check Changes' }).click();
  for (const label of picks) await code.pick(label);
  await expectText(scanned()).toContain(`Only what is new in ${name} was checked`);
  const names = () => scanned().locator('[aria-level="1"] .label-name').allInnerTexts();
  await expect.poll(async () => (await names()).sort()).toEqual(listed);
  await rows().filter({ hasText: file }).click();
  await tab().toContain(`${file} (What the Change Adds)`);
  await code.editor.locator('.monaco-diff-editor').waitFor();
  await cursor().toBe(file === 'notes.md' ? 'Ln 3, Col 1' : 'Ln 1, Col 1');
  await headline().toContain(`${file} Marked`);
});
