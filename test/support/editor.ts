import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished } from 'vitest';
import { extensionsFolder } from '../../scripts/lib/browser-vscode';
import { Workbench } from '../../scripts/lib/workbench';
import { ROOT } from './texts';

async function keepScreenshot(code, task) {
  mkdirSync(join(ROOT, '.cache', 'screenshots'), { recursive: true });
  await code.page.screenshot({ path: join(ROOT, '.cache', 'screenshots', `${task.name.replace(/\W+/g, '-')}.png`) });
}

/** The workspace's files and their bytes. VS Code's and git's own are left out. */
function filesIn(code) {
  const names = readdirSync(code.path('.'), { recursive: true }).filter(
    (name) => !/^\.(git|vscode)\//.test(name) && statSync(code.path(name)).isFile(),
  );
  return new Map(names.map((name) => [name, readFileSync(code.path(name))]));
}

async function closeEditors(code) {
  const [tabs, discard] = [code.page.locator('.tab'), code.page.getByRole('button', { name: "Don't Save" })];
  if ((await tabs.count()) > 0) await code.run('View: Close All Editors');
  while ((await tabs.count()) > 0) await discard.click({ timeout: 200 }).catch(() => undefined);
}

/**
 * One window for the tests of a file. Each starts with the report in view, no editor, and the files as they first were,
 * and must leave the keys as they are. A failure leaves a screenshot in .cache/screenshots.
 */
export function useWorkbench(options, onOpen) {
  let code, original;
  beforeAll(async () => {
    const settings = { 'workbench.editor.restoreViewState': false, ...options.settings };
    code = await Workbench.open({ ...options, settings });
    original = filesIn(code);
    await onOpen(code);
  });
  beforeEach(async () => {
    await closeEditors(code);
    for (const [name, bytes] of filesIn(code)) {
      if (!original.has(name)) rmSync(code.path(name));
      else if (!original.get(name).equals(bytes)) writeFileSync(code.path(name), original.get(name));
    }
    await code.run('Notifications: Clear All Notifications');
    await code.run('Filigree: Focus on Report View');
    await code.sidebar.locator('#headline', { hasText: 'No document' }).waitFor();
  });
  afterEach(async ({ task }) => {
    if (task.result?.state !== 'fail') return;
    await keepScreenshot(code, task);
    await code.page.keyboard.press('Escape');
  });
  afterAll(() => code?.close());
}

/** A window and a profile for this test alone. */
export async function openWorkbench(options) {
  const code = await Workbench.open(options);
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') await keepScreenshot(code, task);
    await code.close();
  });
  return code;
}

/** Names one part of a test that tells a longer story. */
export async function step(title, run) {
  try {
    await run();
  } catch (error) {
    error.message = `${title}: ${error.message}`;
    throw error;
  }
}

/** Checking must work without it. */
export function removeNativeLibrary(profile) {
  const [extension] = readdirSync(extensionsFolder(profile)).filter((name) => name.startsWith('filigree'));
  rmSync(join(extensionsFolder(profile), extension, 'dist/node_modules/onnxruntime-node/bin'), { recursive: true });
}

/** The settings for a seeded text of this many tokens. */
export const sampling = (tokens) => ({
  'filigree.sampling.maxTokens': tokens,
  'filigree.sampling.advanced': { seed: 1, minTokens: tokens },
});

export const shownText = async (code) => oneLine(await code.editor.locator('.view-lines').innerText());

export async function startWriting(code, command = 'Filigree: Continue Writing') {
  const before = await shownText(code);
  await code.run(command);
  await expect.poll(() => shownText(code)).not.toBe(before);
}

export async function importWritingKey(code, name) {
  await code.importKey(name);
  await code.notification('It only checks').getByRole('button', { name: 'Use for Writing' }).click();
}

/** Takes an action from a key's menu. */
export async function manageKey(code, name, action) {
  await code.run('Filigree: Manage Keys');
  await code.pick(name);
  await code.pick(action);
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
  await fromSubmenu(code, item);
}

/** Takes an item from Filigree's part of the context menu that is open. */
export async function fromSubmenu(code, item) {
  // A menu ignores a click that comes as it opens.
  await code.page.getByRole('menuitem', { name: 'Filigree', exact: true }).hover();
  await code.page.getByRole('menuitem', { name: item, exact: true }).hover();
  await code.page.keyboard.press('Enter');
}

export async function paste(code, text) {
  await code.page.evaluate((value) => navigator.clipboard.writeText(value), text);
  await code.page.keyboard.press('ControlOrMeta+V');
}

export function expectText(locator) {
  return expect.poll(async () => oneLine((await locator.allInnerTexts()).join(' ')));
}
