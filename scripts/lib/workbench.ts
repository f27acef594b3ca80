import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { FrameLocator, Locator, Page } from 'playwright-core';
import { colourIds, KEY_COLOURS } from '../../src/extension/keys/key-colours';
import {
  type BrowserVsCode,
  extensionsFolder,
  installVsix,
  type Profile,
  settingsFile,
  startBrowserVsCode,
} from './browser-vscode';
import { OWN_TARGET } from './bundle';
import { launchChromium } from './chromium';
import { CACHE } from './shell';
import { vsixPath } from './vsix';

export interface WorkbenchOptions extends Partial<Pick<Profile, 'settings' | 'env' | 'untrusted'>> {
  /** The workspace, by relative path. */
  readonly files: Readonly<Record<string, string | Uint8Array>>;
  readonly afterInstall?: (profile: Profile) => void;
}

/** Real VS Code in Chromium, with the packaged extension in a clean profile, driven as a user would. */
export class Workbench {
  private constructor(
    readonly page: Page,
    private server: BrowserVsCode,
    private readonly profile: Profile,
    readonly home: string,
  ) {}

  static async open({ files, settings, env, untrusted, afterInstall }: WorkbenchOptions): Promise<Workbench> {
    const home = mkdtempSync(join(tmpdir(), 'filigree-'));
    for (const [name, contents] of Object.entries(files)) {
      mkdirSync(dirname(join(home, 'work', name)), { recursive: true });
      writeFileSync(join(home, 'work', name), contents);
    }
    const profile: Profile = {
      folder: join(home, 'profile'),
      env: { HOME: home, FILIGREE_HOME: join(home, '.filigree'), CLAUDE_CONFIG_DIR: '', HF_HUB_OFFLINE: '1', ...env },
      untrusted,
      settings: {
        'files.autoSave': 'off',
        'editor.minimap.enabled': false,
        'workbench.editor.enablePreview': false,
        // Without a GPU, drawing these takes half of a command's time.
        'workbench.reduceMotion': 'on',
        'workbench.shadows': false,
        'workbench.reduceTransparency': 'on',
        'editor.cursorBlinking': 'solid',
        'filigree.model.device': 'cpu',
        ...settings,
      },
    };
    cpSync(installedExtensions(), extensionsFolder(profile), { recursive: true });
    afterInstall?.(profile);
    const server = await startBrowserVsCode(profile, undefined);
    const browser = await launchChromium();
    const permissions = ['clipboard-read', 'clipboard-write'];
    const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, permissions });
    context.setDefaultTimeout(90_000);
    return new Workbench(await context.newPage(), server, profile, home).load();
  }

  /** Another tab of the same browser, on the same folder. */
  async openTab(): Promise<Workbench> {
    return new Workbench(await this.page.context().newPage(), this.server, this.profile, this.home).load();
  }

  /** Stops the server and starts it again, as `npm start` does. */
  async restart(): Promise<void> {
    await this.page.goto('about:blank');
    const exited = once(this.server.process, 'close');
    this.killProcesses();
    await exited;
    this.server = await startBrowserVsCode(this.profile, undefined);
    await this.load();
  }

  async load(): Promise<this> {
    await this.page.goto(`${this.server.url.replace('127.0.0.1', 'localhost')}/?folder=${this.path('.')}`);
    await this.page.locator('.activitybar [aria-label="Filigree"]').first().waitFor();
    return this;
  }

  /** Puts these over the settings that the window was opened with. Its title is the sign that VS Code has read them. */
  async configure(settings: Profile['settings']): Promise<void> {
    const title = randomUUID();
    const all = { ...this.profile.settings, ...settings, 'window.title': title };
    writeFileSync(settingsFile(this.profile, 'Machine'), JSON.stringify(all));
    while (!(await this.page.title()).includes(title)) await this.page.waitForTimeout(50);
  }

  get sidebar(): FrameLocator {
    return this.page.frameLocator('iframe.webview[src*="filigree"]').frameLocator('#active-frame');
  }

  get statusBar(): Locator {
    return this.page.locator('[id="filigree.filigree.filigree.status"]');
  }

  get editor(): Locator {
    return this.page.locator('.editor-group-container.active .editor-instance');
  }

  path(name: string): string {
    return join(this.home, 'work', name);
  }

  run(command: string): Promise<void> {
    return this.fromPalette(command, `>${command}`);
  }

  /** Opens the palette again if the row is not there yet, or if a page that loads takes the focus away. */
  private async fromPalette(label: string, typed: string): Promise<void> {
    for (let triesLeft = 12; ; triesLeft--) {
      await this.page.keyboard.press('F1');
      try {
        return await this.pick(label, typed, 8000);
      } catch (error) {
        if (triesLeft === 0) throw error;
        if (await this.page.locator('.quick-input-widget').isVisible()) await this.page.keyboard.press('Escape');
      }
    }
  }

  /** Types into the open quick pick and takes the row with this label. */
  async pick(label: string, typed: string = label, timeout?: number): Promise<void> {
    const widget = this.page.locator('.quick-input-widget');
    const exactly = new RegExp(`^\\s*${label.replace(/[^\w\s]/g, '\\$&')}\\s*$`);
    await widget.locator('.quick-input-box input').fill(typed, { timeout });
    await widget.locator('.label-name', { hasText: exactly }).first().click({ timeout });
  }

  /** Fills in the input box or file dialog that has this title. */
  async answer(title: string, text: string): Promise<void> {
    const widget = this.page.locator('.quick-input-widget', {
      has: this.page.locator('.quick-input-title', { hasText: title }),
    });
    const input = widget.locator('.quick-input-box input');
    await input.waitFor();
    if (text.startsWith('/')) {
      // A file dialog rewrites its box whenever it has listed a folder.
      const row = (name: string): Locator => widget.locator('.label-name').getByText(name, { exact: true });
      await row('..').waitFor();
      await input.fill(`${dirname(text)}/`);
      await row(readdirSync(dirname(text)).sort()[0]).waitFor();
    }
    await input.fill(text);
    await input.press('Enter');
    // A file dialog takes a moment to close, and would get what is typed next. It stays if it has a question.
    if (text.startsWith('/')) await input.waitFor({ state: 'hidden', timeout: 5000 }).catch(() => undefined);
  }

  async openFile(name: string): Promise<void> {
    await this.fromPalette(name, name);
    await this.page.locator('.editor-group-container.active .tab.active', { hasText: name }).waitFor();
    await this.editor.locator(`.monaco-editor.focused[data-uri$="/${name}"]`).waitFor();
  }

  async importKey(name: string): Promise<void> {
    await this.run('Filigree: Manage Keys');
    await this.pick('Import a Key File');
    await this.answer('Import a Key File', this.path(name));
  }

  notification(text: string | RegExp): Locator {
    return this.page.locator('.notification-list-item', { hasText: text }).first();
  }

  /** The text on screen that lies under highlights of these theme colours, or of any key's, in reading order. */
  highlighted(...colours: string[]): Promise<string> {
    const ofKeys = Array.from({ length: KEY_COLOURS }, (_, colour) => colourIds(colour)).flatMap(({ core, edge }) => [
      core,
      edge,
    ]);
    return this.page.evaluate(`(${READ_HIGHLIGHTS})(${JSON.stringify(colours.length > 0 ? colours : ofKeys)})`);
  }

  /** The ids of this window's processes whose command line holds `marker`. */
  processes(marker: string): number[] {
    const rows = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' }).trim().split('\n');
    const table = rows.map((row) => ({ row, ids: row.trim().split(/\s+/, 2).map(Number) }));
    const family = new Set([this.server.process.pid]);
    for (let size = 0; size < family.size;) {
      size = family.size;
      for (const { ids } of table) if (family.has(ids[1])) family.add(ids[0]);
    }
    return table.filter(({ row, ids }) => family.has(ids[0]) && row.includes(marker)).map(({ ids }) => ids[0]);
  }

  async close(): Promise<void> {
    await this.page.context().browser()?.close();
    this.killProcesses();
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  private killProcesses(): void {
    for (const pid of this.processes('')) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It left with its parent.
      }
    }
  }
}

/** VS Code installs each VSIX once, and every window gets a copy of the result. */
export function installedExtensions(): string {
  const [vsix, installs] = [vsixPath(OWN_TARGET), join(CACHE, 'installed')];
  const profile = { folder: join(installs, String(statSync(vsix).mtimeMs)), settings: {} };
  const stamp = join(profile.folder, 'complete');
  if (!existsSync(stamp)) {
    rmSync(installs, { recursive: true, force: true });
    installVsix(profile, vsix);
    writeFileSync(stamp, '');
  }
  return extensionsFolder(profile);
}

/** Runs in the page. Highlights are boxes behind the text, so this tests which words they cover. */
const READ_HIGHLIGHTS = `(colours) => {
  const editor = document.querySelector('.editor-group-container.active .editor-instance');
  if (!editor) return '';
  const probe = editor.appendChild(document.createElement('div'));
  const wanted = colours.map((colour) => {
    probe.style.background = 'var(--vscode-filigree-' + colour + ')';
    return getComputedStyle(probe).backgroundColor;
  });
  probe.remove();
  const boxes = [...editor.querySelectorAll('.view-overlays .cdr')]
    .filter((box) => wanted.includes(getComputedStyle(box).backgroundColor))
    .map((box) => box.getBoundingClientRect());
  const top = (line) => line.getBoundingClientRect().top;
  return [...editor.querySelectorAll('.view-line')].sort((a, b) => top(a) - top(b)).map((line) => {
    let covered = '';
    const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    for (let node; (node = walker.nextNode()); ) {
      for (const word of node.data.matchAll(/\\S+|\\s/g)) {
        const range = document.createRange();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        const { x, y, width, height } = range.getBoundingClientRect();
        const [cx, cy] = [x + width / 2, y + height / 2];
        if (boxes.some((box) => box.left <= cx && cx <= box.right && box.top <= cy && cy <= box.bottom)) covered += word[0];
      }
    }
    return covered;
  }).join(' ').replace(/\\s+/g, ' ').trim();
}`;
