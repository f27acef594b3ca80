import { expect, test } from 'vitest';
import { expectText, openWorkbench } from '../support/editor';

test("the extension's page shows a highlight and nothing broken, and the manual opens with its pictures", async () => {
  const code = await openWorkbench({ files: { 'notes.md': '' } });
  const webview = (selector) => code.page.frameLocator(selector).frameLocator('#active-frame');
  await code.run('Extensions: Show Installed Extensions');
  await code.page.locator('.extension-list-item', { hasText: 'Filigree' }).first().click();
  const page = webview('iframe.webview');
  await expectText(page.locator('table mark')).toContain('In the realm of history');
  expect(await page.locator('img:not([src^="https:"]), a:not([href^="https:"], [href^="#"])').count()).toBe(0);

  await code.run('Filigree: Open Manual');
  const manual = webview('iframe.webview[src*="markdown"]');
  await manual.getByRole('link', { name: 'the guide' }).click();
  const isLoaded = () => manual.locator('img').evaluateAll((images) => images.map((each) => each.naturalWidth > 0));
  await expect.poll(isLoaded).toEqual([true, true, true, true]);
});
