import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { findOnPath, run, say } from './shell';

/** Debian's Chromium with no windows of its own, which starts in less time. */
const HEADLESS = 'chromium-headless-shell';

function findChromium(): string | undefined {
  const macChrome = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
  return (
    process.env.CHROMIUM_PATH ??
    findOnPath(HEADLESS, 'chromium', 'chromium-browser', 'google-chrome') ??
    (existsSync(macChrome) ? macChrome : undefined)
  );
}

export function ensureChromium(): string {
  const isRoot = process.getuid?.() === 0;
  if (!findChromium() && findOnPath('apt-get') && (isRoot || process.env.FILIGREE_ALLOW_SUDO === '1')) {
    say('Installing Chromium with apt-get…');
    const [program, ...prefix] = isRoot ? ['apt-get'] : ['sudo', 'apt-get'];
    run(program, [...prefix, 'update', '-qq']);
    const name = spawnSync('apt-cache', ['show', HEADLESS]).status === 0 ? HEADLESS : 'chromium';
    // A machine that has just started is often busy with its own updates.
    const install = ['install', '-y', '-qq', '-o', 'DPkg::Lock::Timeout=300', name];
    run(program, [...prefix, ...install], { stdio: ['inherit', 'ignore', 'inherit'] });
  }
  const found = findChromium();
  if (!found)
    throw new Error(
      'Chromium was not found. Install Chromium or Chrome, or set CHROMIUM_PATH. With FILIGREE_ALLOW_SUDO=1, this runs "sudo apt-get install chromium" for you.',
    );
  return found;
}

/** It can resolve no name but localhost, so nothing that it runs reaches the network. */
export function launchChromium(): Promise<Browser> {
  const offline = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1';
  return chromium.launch({
    executablePath: ensureChromium(),
    args: ['--disable-gpu', '--disable-quic', '--no-proxy-server', offline],
  });
}

/** The variables that give WebGPU the software Vulkan driver that comes with Chromium on Linux. */
export function softwareGpuEnv(): Record<string, string> | undefined {
  if (process.platform !== 'linux') return undefined;
  const manifest = 'vk_swiftshader_icd.json';
  const folder = [dirname(realpathSync(ensureChromium())), '/usr/lib/chromium'].find((each) =>
    existsSync(join(each, manifest)),
  );
  return folder === undefined ? undefined : { VK_ICD_FILENAMES: join(folder, manifest), LD_LIBRARY_PATH: folder };
}
