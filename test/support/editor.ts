import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { Workbench } from '../../scripts/lib/workbench';
import { ROOT } from './texts';

/** One window for the tests of a file, which run in order. A failure leaves a screenshot in .cache/screenshots. */
export function useWorkbench(options, onOpen) {
  let code;
  beforeAll(async () => {
    code = await Workbench.open(await options());
    await onOpen(code);
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') {
      mkdirSync(join(ROOT, '.cache', 'screenshots'), { recursive: true });
      await code.page.screenshot({
        path: join(ROOT, '.cache', 'screenshots', `${task.name.replace(/\W+/g, '-')}.png`),
      });
      await code.page.keyboard.press('Escape');
    }
    await code.run('Notifications: Clear All Notifications');
  });
  afterAll(() => code?.close());
}

export const oneLine = (text) => text.replace(/\s+/g, ' ').trim();

/**
 * The active document's text, by way of saving it. A clean one is not saved again: VS Code would empty the file
 * and refill it, with no sign of when it is done.
 */
export async function saved(code, name) {
  const tab = code.page.locator('.editor-group-container.active .tab.active', { hasText: name });
  const isDirty = () => tab.evaluate((element) => element.classList.contains('dirty'));
  if (await isDirty()) {
    await code.run('File: Save');
    await expect.poll(isDirty).toBe(false);
  }
  return readFileSync(code.path(name), 'utf8');
}

/** Takes an item from a file's context menu. */
export async function fromExplorer(code, name, item) {
  await code.run('File: Focus on Files Explorer');
  const rows = code.page.locator('.explorer-folders-view .label-name');
  // The Explorer lags behind the disk: rows still move, and it may list a draft that is gone.
  await expect.poll(async () => (await rows.allInnerTexts()).sort()).toEqual(readdirSync(code.path('.')).sort());
  await rows.getByText(name, { exact: true }).click({ button: 'right' });
  // A menu ignores a click that comes as it opens.
  await code.page.getByRole('menuitem', { name: item }).hover();
  await code.page.keyboard.press('Enter');
}

export async function paste(code, text) {
  await code.page.evaluate((value) => navigator.clipboard.writeText(value), text);
  await code.page.keyboard.press('ControlOrMeta+V');
}

export function expectText(locator) {
  return expect.poll(async () => oneLine((await locator.allInnerTexts()).join(' ')));
}
