import { readFileSync } from 'node:fs';
import { formatKeyFile } from '../../src/core/key-file';
import { ensureBrowserVsCode } from '../lib/browser-vscode';
import { bundle, OWN_TARGET } from '../lib/bundle';
import { packageVsix } from '../lib/vsix';
import { Workbench } from '../lib/workbench';
import { median, printTable, quantile } from './figures';
import { essays } from './marked-text';
import { textOfSize } from './speed';

const TYPED = 'Typing at a steady pace, with a check after every key. '.repeat(2);
const IDLE_MS = 10_000;

/** Measured from outside, in real VS Code: processor time from Linux's scheduler, and delays on the screen. */
export async function benchEditor(prose: readonly string[]): Promise<void> {
  const [{ text: essay, key }] = await essays();
  ensureBrowserVsCode();
  await bundle([OWN_TARGET]);
  await packageVsix(OWN_TARGET);
  const files = { 'large.txt': `\n\n${textOfSize(prose, 2 ** 20, '')}`, 'key.json': formatKeyFile(key) };
  const code = await Workbench.open({
    files,
    settings: { 'editor.quickSuggestions': { other: 'off' }, 'editor.occurrencesHighlight': 'off' },
  });
  try {
    await code.importKey('key.json');
    await code.openFile('large.txt');
    await code.run('Filigree: Focus on Report View');
    await code.statusBar.getByText('No mark found').waitFor();
    await code.openFile('large.txt');
    const [host] = code.processes('--type=extensionHost');

    const perKey = async (): Promise<number> =>
      (await busyMs(host, () => code.page.keyboard.type(TYPED, { delay: 150 }))) / TYPED.length;
    const idle = (pid: number): Promise<number> => busyMs(pid, () => code.page.waitForTimeout(IDLE_MS));
    await perKey();
    const keyOn = await perKey();
    const delays = await highlightDelays(code, essay);
    await code.page.waitForTimeout(IDLE_MS / 2);
    const [hostIdleOn, childIdle] = await Promise.all([host, ...code.processes('worker.js')].map(idle));
    await code.run('Filigree: Toggle Live Detection');
    await code.statusBar.getByText('off').waitFor();
    const keyOff = await perKey();
    await code.page.waitForTimeout(IDLE_MS / 2);
    const hostIdleOff = await idle(host);

    const fixed = (value: number): string => value.toFixed(2);
    printTable(
      'A 1 MB document in the editor, with the sidebar open (ms)',
      ['', 'Live detection on', 'Off', 'Difference'],
      [
        ['Extension host, for each keystroke', ...[keyOn, keyOff, keyOn - keyOff].map(fixed)],
        ['Extension host, in 10 idle seconds', ...[hostIdleOn, hostIdleOff, hostIdleOn - hostIdleOff].map(fixed)],
        ['Child process, in 10 idle seconds', fixed(childIdle), '', ''],
        ['Edit to highlight, fastest', Math.min(...delays).toFixed(0), '', ''],
        ['Edit to highlight, median', median(delays).toFixed(0), '', ''],
        ['Edit to highlight, 90th percentile', quantile(delays, 0.9).toFixed(0), '', ''],
      ],
    );
  } finally {
    await code.close();
  }
}

/** The processor time of a process's main thread while `work` runs. */
async function busyMs(pid: number, work: () => Promise<void>): Promise<number> {
  const total = (): number => parseFloat(readFileSync(`/proc/${pid}/schedstat`, 'utf8'));
  const before = total();
  await work();
  return (total() - before) / 1e6;
}

/** From a paste to the highlight in the page. A new word before each paste keeps the report cache out of it. */
async function highlightDelays(code: Workbench, essay: string): Promise<number[]> {
  const { page } = code;
  const delays: number[] = [];
  await page.evaluate(`navigator.clipboard.writeText(${JSON.stringify(essay)})`);
  await page.evaluate(WATCH_FOR_HIGHLIGHT);
  for (let round = 0; round < 20; round++) {
    await page.keyboard.type(` ${round} `);
    await page.waitForTimeout(700);
    await page.keyboard.press('ControlOrMeta+V');
    await page.waitForTimeout(1000);
    delays.push(await page.evaluate('window.highlightDelay'));
    await page.keyboard.press('ControlOrMeta+Z');
  }
  return delays;
}

const WATCH_FOR_HIGHLIGHT = `{
  let pastedAt;
  addEventListener('paste', () => { pastedAt = performance.now(); window.highlightDelay = Infinity; }, true);
  const overlays = document.querySelector('.editor-instance .view-overlays');
  new MutationObserver(() => {
    if (!pastedAt || !overlays.querySelector('[class*=TextEditorDecorationType]')) return;
    window.highlightDelay = performance.now() - pastedAt;
    pastedAt = undefined;
  }).observe(overlays, { childList: true, subtree: true });
}`;
