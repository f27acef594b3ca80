import { cpSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, importWritingKey, manageKey, oneLine, openWorkbench } from '../support/editor';
import { MODEL } from '../support/processes';
import { ESSAYS, OPENING } from '../support/texts';
import { tokenizerFolder, tokenKey } from '../support/token-texts';

const [{ text: essay, key }] = ESSAYS;
const files = { 'essay.md': `${essay}\n`, 'own.md': OPENING, 'key.json': formatKeyFile({ ...key, name: 'Essayist' }) };
const open = (options = {}) => openWorkbench({ files, settings: { 'filigree.model.source': MODEL }, ...options });
const section = (code, id) => expectText(code.sidebar.locator(`#${id}`));

async function expectKeys(code, names) {
  await code.run('Filigree: Focus on Report View');
  await expectText(code.sidebar.locator('#keys .name')).toBe(names);
}

async function createKey(code, name) {
  await code.page.bringToFront();
  await code.run('Filigree: Manage Keys');
  await code.pick('Create a Key');
  await code.answer('Key Name', name);
  await code.notification(`Created the key "${name}"`).waitFor();
}

test('two tabs that each add a key both keep it', async () => {
  const one = await open();
  await one.run('Filigree: Focus on Report View');
  await section(one, 'headline').toContain('No document');
  const two = await one.openTab();
  await createKey(one, 'First');
  await createKey(two, 'Second');
  await createKey(one, 'Third');
  await two.page.close();
  await expectKeys(await one.load(), 'First Second Third');
});

test('a restart keeps the keys, and a key is not backed up until it is exported', async () => {
  const code = await open();
  await createKey(code, 'Mine');
  await code.restart();
  await expectKeys(code, 'Mine');
  await section(code, 'keys').toContain('Mine Writes and checks Not backed up');
  await manageKey(code, 'Mine', 'Export');
  await code.answer('Export Key', code.path('mine.json'));
  await section(code, 'keys').toMatch(/Mine Writes and checks$/);
});

test('a secret that VS Code drops is reported, is not replaced in silence, and comes back from its backup', async () => {
  const code = await open();
  await importWritingKey(code, 'key.json');
  await code.run('Filigree: Focus on Report View');
  await section(code, 'keys').toContain('Essayist Writes and checks');
  await code.page.evaluate(() => localStorage.setItem('secrets.provider', 'what cannot be decrypted'));
  await code.load();
  await expectText(code.notification('is missing')).toContain('The key "Essayist" is missing');

  await code.openFile('essay.md');
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await code.page.getByText('Choose a Key to Write With').waitFor();
  await code.page.keyboard.press('Escape');
  await expectKeys(code, 'Essayist');
  await section(code, 'keys').toContain('Missing');

  await code.sidebar.locator('#notices').getByText('Import Backup').click();
  await code.answer('Import a Key File', code.path('key.json'));
  await section(code, 'headline').toContain('Marked');
  await section(code, 'notices').toBe('');
});

test('an imported key only checks until it is chosen', async () => {
  const code = await open({ settings: { 'filigree.model.source': MODEL, 'filigree.sampling.maxTokens': 4 } });
  await code.importKey('key.json');
  await code.openFile('own.md');
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await code.page.getByText('Choose a Key to Write With').waitFor();
  await code.pick('Create a New Key');
  await expectKeys(code, 'Essayist My key');
  await section(code, 'keys').toContain('Essayist Only checks My key Writes and checks');
});

test('a key whose tokenizer has moved is flagged, and the other keys still check', async () => {
  const broken = {
    ...tokenKey('transformers-greenlist', { hashing_key: 7 }),
    name: 'Theirs',
    tokenizer: './tokenizer',
  };
  const code = await open({ files: { ...files, 'theirs.json': formatKeyFile(broken) } });
  cpSync(tokenizerFolder('gpt2'), code.path('tokenizer'), { recursive: true });
  for (const [file, name] of [
    ['theirs.json', 'Theirs'],
    ['key.json', 'Essayist'],
  ]) {
    await code.importKey(file);
    await code.notification(`Imported the key "${name}"`).waitFor();
  }
  renameSync(code.path('tokenizer'), code.path('moved'));
  await code.load();
  await code.openFile('essay.md');
  await code.run('Filigree: Focus on Report View');
  await section(code, 'headline').toMatch(/Marked.*“Essayist”/);
  await section(code, 'notices').toMatch(/"Theirs".*tokenizer/);
  await section(code, 'keys').toContain('Theirs Skipped');
});

test("in Restricted Mode documents are checked, and the workspace's settings are not obeyed", async () => {
  const settings = JSON.stringify({ 'filigree.detection.live': false, 'filigree.detection.alpha': 0.9 });
  const code = await open({
    files: { ...files, '.vscode/settings.json': settings },
    settings: { 'security.workspace.trust.startupPrompt': 'never' },
    untrusted: true,
  });
  await code.page.locator('[id="status.workspaceTrust"]').getByText('Restricted Mode').waitFor();
  await code.importKey('key.json');
  await code.openFile('essay.md');
  await expect.poll(() => code.highlighted()).toBe(oneLine(essay));
  await code.run('Filigree: Focus on Report View');
  await code.sidebar.getByText('Technical details').click();
  await section(code, 'details').toContain('Marked at or below 1.0e-4');
});
