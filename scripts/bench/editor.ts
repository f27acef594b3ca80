import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Key } from '../../src/core/keys/key';
import { formatKeyFile } from '../../src/core/keys/key-file';
import { ensureBrowserVsCode, extensionsFolder } from '../lib/browser-vscode';
import { bundle, OWN_TARGET } from '../lib/bundle';
import { packageVsix } from '../lib/vsix';
import { Workbench, type WorkbenchOptions } from '../lib/workbench';
import { median, printTable, quantile } from './figures';
import { strongEssay, seededKey } from './marked-text';
import { textOfSize } from './speed';

const TYPED = 'Typing at a steady pace, with a check after every key. ';
const IDLE_MS = 10_000;

/** Measured from outside, in real VS Code: processor time from Linux's scheduler, and delays on the screen. */
export async function benchEditor(prose: readonly string[]): Promise<void> {
  const code = await openOnLargeText(prose, seededKey('editor'));
  try {
    const [host] = code.processes('--type=extensionHost');

    const perKey = async (): Promise<number> =>
      (await busyMs(host, () => code.page.keyboard.type(TYPED, { delay: 150 }))) / TYPED.length;
    const idle = (pid: number): Promise<number> => busyMs(pid, () => code.page.waitForTimeout(IDLE_MS));
    const toggle = async (shown: RegExp): Promise<void> => {
      await code.run('Filigree: Toggle Live Detection');
      await code.statusBar.getByText(shown).waitFor();
    };
    await perKey();
    // On and off take turns, since the host grows faster as it warms up.
    const on: number[] = [];
    const off: number[] = [];
    for (let round = 0; round < 3; round++) {
      await toggle(/off/);
      off.push(await perKey());
      await toggle(/No mark/);
      await code.page.keyboard.type(TYPED);
      await code.page.waitForTimeout(1500);
      on.push(await perKey());
    }
    const [keyOn, keyOff] = [median(on), median(off)];
    // V8 tidies its heap for a while after the last work.
    await code.page.waitForTimeout(2 * IDLE_MS);
    const [hostIdleOn, childIdle] = await Promise.all([host, ...code.processes('worker.js')].map(idle));
    await toggle(/off/);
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
      ],
    );
  } finally {
    await code.close();
  }
}

export async function benchKeystrokes(prose: readonly string[]): Promise<void> {
  const { text: essay, key } = await strongEssay();
  const code = await openOnLargeText(prose, key);
  try {
    const rows: string[][] = [];
    for (const [title, name] of Object.entries({
      '1 MB': 'large.txt',
      '1 MB of Markdown with links': 'large.md',
      '10 MB': 'huge.txt',
      '5 KB': 'small.txt',
    })) {
      await code.openFile(name);
      await code.statusBar.getByText('No mark found').waitFor();
      rows.push(delayRow(title, await highlightDelays(code, essay)));
    }
    printTable(
      'From a key press (ms)',
      ['Document', 'VS Code shows the key', 'The new result shows', 'Difference, median', '90th percentile'],
      rows,
    );
  } finally {
    await code.close();
  }
}

async function openOnLargeText(prose: readonly string[], key: Key): Promise<Workbench> {
  const large = `\n\n${textOfSize(prose, 2 ** 20, '')}`;
  const code = await openWorkbench({
    files: {
      'large.txt': large,
      'large.md': large.replace(/ (Congress|world) /g, ' [$1](https://example.org/$1) ').slice(0, large.length),
      'huge.txt': `\n\n${textOfSize(prose, 10 * 2 ** 20, '')}`,
      'small.txt': large.slice(0, 5000),
      'key.json': formatKeyFile(key),
    },
    settings: {
      'editor.quickSuggestions': { other: 'off' },
      'editor.occurrencesHighlight': 'off',
      'workbench.editorLargeFileConfirmation': 100,
    },
  });
  await code.importKey('key.json');
  await code.openFile('large.txt');
  await code.run('Filigree: Focus on Report View');
  await code.statusBar.getByText('No mark found').waitFor();
  await code.openFile('large.txt');
  return code;
}

/** When the typed letter, and then the new result, were drawn. */
type Delay = readonly [key: number, result: number];

function delayRow(title: string, delays: readonly Delay[]): string[] {
  const differences = delays.map(([key, result]) => result - key);
  const typical = [0, 1].map((at) => median(delays.map((delay) => delay[at])));
  return [title, ...[...typical, median(differences), quantile(differences, 0.9)].map((ms) => ms.toFixed(0))];
}

/** Added to the installed extension, to tell the processor time of its activation, which includes loading its code. */
const TIME_ACTIVATION = `;{
  const fs = require('node:fs'), { activate } = module.exports;
  const busyMs = () => parseFloat(fs.readFileSync('/proc/thread-self/schedstat', 'utf8')) / 1e6;
  module.exports = { activate(context) {
    const before = busyMs();
    activate(context);
    fs.appendFileSync(process.env.HOME + '/activations', busyMs() - before + ' ');
  } };
}`;

/** On the clock it is as VS Code's own list of running extensions gives it, while the window is still busy starting. */
export async function benchActivation(): Promise<void> {
  const code = await openWorkbench({
    files: { 'key.json': formatKeyFile(seededKey('activation')) },
    afterInstall: (profile) => {
      const [name] = readdirSync(extensionsFolder(profile)).filter((each) => each.startsWith('filigree'));
      appendFileSync(join(extensionsFolder(profile), name, 'dist', 'extension.js'), TIME_ACTIVATION);
    },
  });
  try {
    await code.importKey('key.json');
    await code.page.waitForTimeout(4000);
    const loads: number[] = [];
    for (let round = 0; round < 5; round++) {
      await (await code.load()).page.waitForTimeout(6000);
      await code.run('Developer: Show Running Extensions');
      const row = code.page.locator('.runtime-extensions-editor .extension', { hasText: 'Filigree' });
      loads.push(Number(/(\d+)ms/.exec(await row.locator('.activation-time').innerText())?.[1]));
      await code.page.keyboard.press('Escape');
    }
    const [first, ...later] = readFileSync(join(code.home, 'activations'), 'utf8').trim().split(' ').map(Number);
    printTable(
      'Activation, with a key and no document open (ms)',
      ['Processor time, first ever', 'Later', 'On the clock', 'Child processes'],
      [[first, median(later), median(loads), code.processes('worker.js').length].map((figure) => figure.toFixed(0))],
    );
  } finally {
    await code.close();
  }
}

async function openWorkbench(options: WorkbenchOptions): Promise<Workbench> {
  ensureBrowserVsCode();
  await bundle([OWN_TARGET]);
  packageVsix(OWN_TARGET);
  return Workbench.open(options);
}

/** The processor time of a process's main thread while `work` runs. */
async function busyMs(pid: number, work: () => Promise<void>): Promise<number> {
  const total = (): number => parseFloat(readFileSync(`/proc/${pid}/schedstat`, 'utf8'));
  const before = total();
  await work();
  return (total() - before) / 1e6;
}

/**
 * From a key that changes a word of a marked passage to the new p-value in the status bar's label. Highlights are sent just
 * before it, but cannot be timed themselves, since VS Code stretches them as one types.
 */
async function highlightDelays(code: Workbench, essay: string): Promise<Delay[]> {
  const { page } = code;
  await page.evaluate(`navigator.clipboard.writeText(${JSON.stringify(`\n\n${essay}`)})`);
  await page.keyboard.press('ControlOrMeta+V');
  await code.statusBar.getByText('Marked').waitFor();
  for (let word = 0; word < 40; word++) await page.keyboard.press('ControlOrMeta+ArrowLeft');
  await page.waitForTimeout(3000);
  await code.statusBar.evaluate((item: unknown) => Object.assign(globalThis, { item }));
  await page.evaluate(WATCH_STATUS);
  for (const letter of 'abcdefghijklmnopqrstuvwxyz') {
    for (const key of [letter, 'Backspace']) {
      await page.keyboard.press(key);
      await page.waitForTimeout(450);
    }
  }
  const delays = await page.evaluate<Delay[]>('window.delays');
  if (delays.length < 15) throw new Error(`Only ${delays.length} of 26 keys changed the result.`);
  return delays;
}

// Backspace is not timed: it restores a text whose report may be cached.
const WATCH_STATUS = `{
  let pressedAt, shownAt, textThen;
  const label = () => item.querySelector('[aria-label]').ariaLabel;
  const delays = (window.delays = []);
  const watch = (node, onChange) =>
    new MutationObserver(onChange).observe(node, { childList: true, subtree: true, attributes: node === item });
  addEventListener('keydown', ({ key, timeStamp }) => {
    [pressedAt, shownAt, textThen] = [key.length === 1 && timeStamp, undefined, label()];
  }, true);
  const nextPaint = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(() => resolve(performance.now()))));
  // The editor changes its lines during a frame, which is then painted.
  const thisPaint = () => new Promise((resolve) => setTimeout(() => resolve(performance.now())));
  watch(document.querySelector('.editor-group-container.active .view-lines'), () => (shownAt ??= thisPaint()));
  watch(item, () => {
    if (!pressedAt || label() === textThen) return;
    const from = pressedAt;
    Promise.all([shownAt ?? nextPaint(), nextPaint()]).then((times) => delays.push(times.map((time) => time - from)));
    pressedAt = false;
  });
}`;
