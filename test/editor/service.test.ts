// What a team with a gateway does in the editor, and what its public sees in a browser.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../scripts/lib/chromium';
import { startServe } from '../../scripts/lib/serve';
import { createSigningKey } from '../../src/core/export/signed-result';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { tagKey } from '../../src/core/keys/tags';
import { expectText, openWorkbench } from '../support/editor';
import { folderWith } from '../support/files';
import { filigree } from '../support/processes';
import { range } from '../support/statistics';
import { keyFor, markedText, OPENING } from '../support/texts';

const key = { ...keyFor('service'), name: 'Service' };
const reply = markedText(tagKey(key, 'customer 77'), 90);
const files = {
  'k.json': formatKeyFile(key),
  'tags.txt': range(1000)
    .map((at) => `customer ${at}\n`)
    .join(''),
  'reply.md': `${OPENING}\n\n${reply}`,
};

test('Check Against Tags names the customer, and its signed report verifies', async () => {
  const code = await openWorkbench({ files, settings: { 'editor.wordWrap': 'on' } });
  await code.importKey('k.json');
  await code.openFile('reply.md');
  await expectText(code.statusBar).toContain('No mark');
  await code.run('Filigree: Check Against Tags…');
  await code.pick('A List in a File…');
  await code.answer('List of Tags', code.path('tags.txt'));
  await code.notification('The tag is "customer 77"').getByRole('button', { name: 'Show Report' }).click();
  await expect.poll(() => code.highlighted()).toContain(reply.slice(100, 120));
  await expectText(code.sidebar.locator('body')).toContain('The tag is "customer 77"');

  await code.run('Filigree: Export Report');
  await code.pick('This Document as Signed HTML');
  await code.page.locator('.quick-input-widget .label-name', { hasText: 'Service/customer 77' }).click();
  await code.page.keyboard.press('Enter');
  await code.answer('Export Report', code.path('report.html'));
  await code.notification('report.html.public.pem').waitFor();
  const verified = await filigree(['verify', '--public-key', 'report.html.public.pem', 'report.html', 'reply.md'], {
    cwd: code.path('.'),
  });
  expect(verified.stdout).toContain('Valid. Marked, with the tag "customer 77".');
});

test('the public page gives a verdict on a pasted text or a file, and shows what it is sent as text', async () => {
  const cwd = folderWith({ ...files, 'signing.pem': createSigningKey() });
  const { url, child } = await startServe(
    '--key k.json --tags tags.txt --public --sign-with signing.pem --rate-limit 3'.split(' '),
    cwd,
  );
  const browser = await launchChromium();
  onTestFinished(() => (child.kill('SIGKILL'), browser.close()));
  const page = await browser.newPage();
  await page.goto(url);
  const check = async (text) => {
    await page.getByLabel('Paste a text').fill(text);
    await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Check' }).click()]);
    return page.locator('section').innerText();
  };

  expect(await check(files['reply.md'])).toMatch(/^Marked\s(?![^]*customer)/);
  const input = await page.locator('section code').textContent();
  const jwks = folderWith({ 'keys.json': await (await fetch(`${url}/.well-known/jwks.json`)).text() });
  expect(
    (await filigree(['verify', '--public-key', join(jwks, 'keys.json'), '-', 'reply.md'], { cwd, input })).status,
  ).toBe(0);

  const markup = '\n</textarea><h2>Marked</h2><script>document.title = 1</script>';
  expect([await check(markup), await page.getByLabel('Paste a text').inputValue()]).toEqual([
    expect.stringMatching(/^Too short/),
    markup,
  ]);
  await page
    .getByLabel('Or choose a file')
    .setInputFiles({ name: '<b>.md', mimeType: 'text/plain', buffer: readFileSync(join(cwd, 'reply.md')) });
  expect(await check('')).toMatch(/^<b>.md: Marked/);
  expect(await check('Once more')).toContain('Too many checks');
});
