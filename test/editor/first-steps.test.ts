import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { expectText, manageKey, oneLine, openWorkbench, removeNativeLibrary, step } from '../support/editor';
import { MODEL } from '../support/processes';
import { CLOSING, ESSAYS, jsonLinesFixture, OPENING, ROOT } from '../support/texts';

const [{ text: essay, key }] = ESSAYS;
const NAME = '<b>[x](command:a)</b>';
const GREENLIST = jsonLinesFixture('formats/token-scheme-vectors.jsonl').find(({ marked }) => marked);

let code;
async function open(files) {
  const settings = { 'filigree.model.source': MODEL, 'editor.wordWrap': 'on' };
  code = await openWorkbench({ files, settings, afterInstall: removeNativeLibrary });
}

const press = (keys) => code.page.keyboard.press(keys);
const headline = () => expectText(code.sidebar.locator('#headline'));
const lit = () => expect.poll(() => code.highlighted());

async function offered() {
  await press('F1');
  await code.page.locator('.quick-input-box input').fill('>Filigree: ');
  const rows = code.page.locator('.quick-input-list .label-name', { hasText: /^Filigree: / });
  await rows.first().waitFor();
  const titles = await rows.allInnerTexts();
  await press('Escape');
  return titles.map((title) => title.replace('Filigree: ', '')).sort();
}

test('a newcomer sees a mark, gets a key, and imports and deletes another', async () => {
  await open({
    'mixed.md': `${OPENING}\n\n${essay}\n\n${CLOSING}\n`,
    'forged.md': readFileSync(join(ROOT, 'media/sample/sample.md')),
    'key.json': Buffer.from(`\ufeff${formatKeyFile({ ...key, name: NAME })}`, 'utf16le'),
    'broken.json': formatKeyFile(key).replace(key.params.secret, 'abc'),
  });

  await step('the palette and the sidebar offer only what can be done with no key and no document', async () => {
    await code.run('Filigree: Focus on Report View');
    await expectText(code.sidebar.locator('#tasks dt')).toBe('Write Check Remember Share');
    await expect
      .poll(offered)
      .toEqual([
        'Check File',
        'Choose Model',
        'Connect to a Server',
        'Focus on Report View',
        'Generate from Prompt',
        'Import Key',
        'Manage Keys',
        'Open Manual',
        'Open Sample Document',
        'Record What Tools Write…',
        'Show Log',
      ]);
    await code.sidebar.getByRole('button', { name: 'Remember: What tools write' }).click();
    await code.page.locator('.quick-input-list').getByText('Turn On for This Workspace').waitFor();
    await press('Escape');
  });

  await step('no process starts until a document needs checking', async () => {
    await code.run('Filigree: Focus on Report View');
    await code.sidebar.locator('#headline').waitFor();
    expect(code.processes('worker.js')).toEqual([]);
    await code.run('View: Show Explorer');
  });

  await step('the walkthrough opens a sample beside itself, which lights up under the public key', async () => {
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

  await step(
    'writing explains that the native library is missing, and a first key comes with a call to back it up',
    async () => {
      await press('ControlOrMeta+End');
      await code.run('Filigree: Continue Writing');
      await expectText(code.notification('onnxruntime')).toContain('Detection still works');
      await code.notification('Created the key "My key"').getByRole('button', { name: 'Back Up Key' }).click();
      await code.answer('Export Key', code.path('backup.json'));
      await code.notification('Exported').waitFor();
      expect(JSON.parse(readFileSync(code.path('backup.json'), 'utf8'))).toMatchObject({ filigree: 1, name: 'My key' });
      expect(statSync(code.path('backup.json')).mode & 0o077).toBe(0);
    },
  );

  await step('the public key is tried on no other document', async () => {
    await code.openFile('forged.md');
    await headline().toContain('forged.md No mark found');
  });

  await step('a malformed key is named, and the next import works', async () => {
    await code.run('Notifications: Clear All Notifications');
    await code.openFile('mixed.md');
    await code.importKey('broken.json');
    await expectText(code.notification('broken.json')).toContain('"params.secret" must be 32 hex digits');
    await code.importKey('key.json');
    await lit().toBe(oneLine(essay));
    await headline().toContain(NAME);
    await expectText(code.notification('Imported')).toContain('(command:a)');
    expect(await code.notification('Imported').locator('.notification-list-item-message a').count()).toBe(0);
  });

  await step('a key is renamed, chosen, kept over a reload and deleted only when confirmed', async () => {
    await code.run('Notifications: Clear All Notifications');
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
});

test("another system's configuration is imported, and its green and red tokens are shown", async () => {
  await open({
    'greenlist.md': `${OPENING}\n\n${GREENLIST.text}\n`.replaceAll('\n', '\r\n'),
    'generation_config.json': `{"watermarking_config": ${GREENLIST.params}}`,
  });
  await code.run('Filigree: Focus on Report View');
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
