import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Browser, FrameLocator, Locator, Page } from 'playwright-core';
import { type BrowserVsCode, installVsix, type Profile, startBrowserVsCode } from './browser-vscode';
import { OWN_TARGET } from './bundle';
import { launchChromium } from './chromium';
import { vsixPath } from './vsix';

export interface WorkbenchOptions extends Partial<Pick<Profile, 'settings' | 'env'>> {
  /** The workspace, by relative path. */
  readonly files: Readonly<Record<string, string | Uint8Array>>;
  readonly afterInstall?: (profile: Profile) => void;
}

/** Real VS Code in Chromium, with the packaged extension in a clean profile, driven as a user would. */
export class Workbench {
  private constructor(
    readonly page: Page,
    private readonly browser: Browser,
    private readonly server: BrowserVsCode,
    readonly home: string,
  ) {}

  static async open({ files, settings, env, afterInstall }: WorkbenchOptions): Promise<Workbench> {
    const home = mkdtempSync(join(tmpdir(), 'filigree-'));
    for (const [name, contents] of Object.entries(files)) {
      mkdirSync(dirname(join(home, 'work', name)), { recursive: true });
      writeFileSync(join(home, 'work', name), contents);
    }
    const profile: Profile = {
      folder: join(home, 'profile'),
      env: { HOME: home, HF_HUB_OFFLINE: '1', ...env },
      settings: {
        'files.autoSave': 'off',
        'editor.minimap.enabled': false,
        'workbench.editor.enablePreview': false,
        ...settings,
      },
    };
    installVsix(profile, vsixPath(OWN_TARGET));
    afterInstall?.(profile);
    const server = await startBrowserVsCode(profile, undefined);
    const browser = await launchChromium();
    const permissions = ['clipboard-read', 'clipboard-write'];
    const page = await browser.newPage({
      viewport: { width: 1280, height: 900 },

      permissions,
    });
    page.setDefaultTimeout(90_000);
    await page.goto(`${server.url.replace('127.0.0.1', 'localhost')}/?folder=${join(home, 'work')}`);
    await page.locator('.activitybar [aria-label="Filigree"]').first().waitFor();
    return new Workbench(page, browser, server, home);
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

  async run(command: string): Promise<void> {
    await this.page.keyboard.press('F1');
    await this.pick(command, `>${command}`);
  }

  /** Types into the open quick pick and takes the row with this label. */
  async pick(label: string, typed: string = label): Promise<void> {
    const widget = this.page.locator('.quick-input-widget');
    const exactly = new RegExp(`^\\s*${label.replace(/[^\w\s]/g, '\\$&')}\\s*$`);
    await widget.locator('.quick-input-box input').fill(typed);
    await widget.locator('.label-name', { hasText: exactly }).first().click();
  }

  /** Fills in the input box or file dialog that has this title. */
  async answer(title: string, text: string): Promise<void> {
    const widget = this.page.locator('.quick-input-widget', {
      has: this.page.locator('.quick-input-title', { hasText: title }),
    });
    const input = widget.locator('.quick-input-box input');
    await input.waitFor();
    // A file dialog rewrites its box while it lists a folder.
    for (let settled = false; !settled; settled = (await input.inputValue()) === text) {
      await this.page.waitForTimeout(300);
      await input.fill(text);
      await this.page.waitForTimeout(500);
    }
    await input.press('Enter');
  }

  async openFile(name: string): Promise<void> {
    await this.page.keyboard.press('F1');
    await this.pick(name, name);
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

  /** The text on screen that lies under a highlight of this theme colour, in reading order. */
  highlighted(colour: string = 'passageBackground'): Promise<string> {
    return this.page.evaluate(`(${READ_HIGHLIGHTS})(${JSON.stringify(colour)})`);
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
    await this.browser.close();
    for (const pid of this.processes('')) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It left with its parent.
      }
    }
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Runs in the page. Highlights are boxes behind the text, so this tests which words they cover. */
const READ_HIGHLIGHTS = `(colour) => {
  const editor = document.querySelector('.editor-group-container.active .editor-instance');
  if (!editor) return '';
  const probe = editor.appendChild(document.createElement('div'));
  probe.style.background = 'var(--vscode-filigree-' + colour + ')';
  const wanted = getComputedStyle(probe).backgroundColor;
  probe.remove();
  const boxes = [...editor.querySelectorAll('.view-overlays .cdr')]
    .filter((box) => getComputedStyle(box).backgroundColor === wanted)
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
