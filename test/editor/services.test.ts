import { chmodSync, readFileSync, rmSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { behindTls, companyAuthority, FAR_HOST, hasOpenssl, startSocksProxy } from '../support/company-network';
import { expectText, manageKey, openWorkbench, saved } from '../support/editor';
import { startServer } from '../support/server-stand-in';
import { keyFor, OPENING } from '../support/texts';

const dialog = (code) => code.page.locator('.monaco-dialog-box');
const press = (code, name) => dialog(code).getByRole('button', { name, exact: true }).click();

/** Answers the file dialog, and then its own question. */
async function exportTo(code, name, path, question) {
  await manageKey(code, name, 'Export');
  const box = code.page.locator('.quick-input-widget');
  await box.locator('.label-name').getByText('..', { exact: true }).waitFor();
  await box.locator('.quick-input-box input').fill(code.path(path));
  await expect
    .poll(async () => {
      if (await box.getByText(question).isVisible()) return true;
      await box.locator('.quick-input-box input').press('Enter');
      return box
        .getByText(question)
        .waitFor({ timeout: 3000 })
        .then(
          () => true,
          () => false,
        );
    })
    .toBe(true);
  await code.page.keyboard.press('Enter');
}

test('an exported key is private, may get a new folder, and is not backed up once its file is lost', async () => {
  const [a, b] = ['a', 'b'].map((name) => ({ ...keyFor(name), name: name.toUpperCase() }));
  const code = await openWorkbench({ files: { 'a.json': formatKeyFile(a), 'b.json': formatKeyFile(b) } });
  chmodSync(code.path('a.json'), 0o644);
  for (const name of ['a', 'b']) {
    await code.importKey(`${name}.json`);
    await code.notification(`Imported the key "${name.toUpperCase()}"`).waitFor();
  }

  await exportTo(code, 'B', 'a.json', 'already exists');
  await expectText(dialog(code)).toContain('a.json holds another key, "A"');
  await press(code, 'Replace');
  await code.notification('Exported "B"').waitFor();
  expect([readFileSync(code.path('a.json'), 'utf8'), statSync(code.path('a.json')).mode & 0o777]).toEqual([
    formatKeyFile(b),
    0o600,
  ]);
  await manageKey(code, 'A', 'Delete');
  await expectText(dialog(code)).toContain('This key is not backed up.');
  await press(code, 'Cancel');

  await exportTo(code, 'A', 'new/a.json', 'create it');
  await code.notification('Exported "A"').waitFor();
  await manageKey(code, 'A', 'Delete');
  await expectText(dialog(code)).toMatch(/"A"\? Without a backup/);
  await press(code, 'Cancel');
  rmSync(code.path('new/a.json'));
  await manageKey(code, 'A', 'Delete');
  await expectText(dialog(code)).toMatch(/may not be backed up: .*a\.json is gone/);
});

test.runIf(hasOpenssl)("the child writes through a SOCKS5 proxy, to a server under a company's authority", async () => {
  const [authority, socks] = [companyAuthority(), await startSocksProxy()];
  const port = await behindTls((await startServer('vllm')).url, authority);
  const code = await openWorkbench({
    files: { 'own.md': OPENING },
    env: { SSL_CERT_FILE: authority.file },
    settings: {
      'http.proxy': `socks5://127.0.0.1:${socks.port}`,
      'filigree.server.url': `https://${FAR_HOST}:${port}`,
      'filigree.sampling.maxTokens': 4,
    },
  });
  await code.openFile('own.md');
  await code.page.keyboard.press('ControlOrMeta+End');
  await code.run('Filigree: Continue Writing');
  await expect.poll(async () => (await saved(code, 'own.md')).length).toBeGreaterThan(OPENING.length + 4);
  expect(socks.asked).toContain(FAR_HOST);
});
