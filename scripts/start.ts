import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parseArgs } from 'node:util';
import { terminalSupply } from '../src/cli/model';
import { findModel } from '../src/downloads/find-model';
import { ModelStore } from '../src/downloads/model-store';
import { readModelFolder } from '../src/engines/local/model-folder';
import { CHECKOUT_DEMO, CHECKOUT_MODEL_CHOICE, parseModelSource } from '../src/engines/model-source';
import { ensureBrowserVsCode, extensionsFolder, startBrowserVsCode } from './lib/browser-vscode';
import { bundle, DIST, OWN_TARGET } from './lib/bundle';
import { CACHE, findOnPath, ROOT, run, runScript, say } from './lib/shell';
import { ensureSmallModel } from './model/small-model';

const DOCUMENT = join(ROOT, CHECKOUT_DEMO);
const DEMO = dirname(DOCUMENT);
const SAMPLE = join(ROOT, 'media', 'sample');
const PROMPT = 'Write a short essay about the art of making paper by hand.';

runScript(async () => {
  const { values } = parseArgs({ options: { model: { type: 'string' }, yes: { type: 'boolean' } } });
  await bundle([OWN_TARGET]);
  await prepareModel(values.model, values.yes);
  writeDemo();
  if (!process.stdin.isTTY || !process.stdout.isTTY) return;
  const desktop = findDesktopVsCode();
  if (desktop) run(desktop, ['--new-window', `--extensionDevelopmentPath=${ROOT}`, DEMO, DOCUMENT]);
  else await serveInBrowser();
});

async function prepareModel(model: string | undefined, yes: boolean | undefined): Promise<void> {
  const choice = join(ROOT, CHECKOUT_MODEL_CHOICE);
  mkdirSync(DEMO, { recursive: true });
  if (model === undefined) {
    await ensureSmallModel();
    return rmSync(choice, { force: true });
  }
  const source = parseModelSource(model, process.env.INIT_CWD ?? ROOT);
  // With no terminal to ask in, naming the model is the consent.
  const supply = terminalSupply(yes ?? !process.stdin.isTTY, new ModelStore(join(CACHE, 'hub')));
  const { folder } = await findModel(source, 'auto', supply);
  writeFileSync(choice, readModelFolder(folder, 'auto').path);
}

function writeDemo(): void {
  const filigree = (args: string[], output: number | 'inherit'): void =>
    run(process.execPath, [join(DIST, 'cli.js'), ...args], { stdio: ['ignore', output, 'inherit'] });
  const key = ['--key', join(SAMPLE, 'key.json')];
  const [before, after] = readFileSync(join(__dirname, 'demo-frame.md'), 'utf8').split('PASSAGE\n');

  say(`Writing a passage under the public sample key: "${PROMPT}"`);
  writeFileSync(DOCUMENT, before);
  const sampling = ['--temperature', '0.8', '--max-tokens', '160', '--min-tokens', '120'];
  filigree(['generate', ...key, ...sampling, PROMPT], openSync(DOCUMENT, 'a'));
  writeFileSync(DOCUMENT, after, { flag: 'a' });
  filigree(['detect', ...key, relative(ROOT, DOCUMENT)], 'inherit');
}

function findDesktopVsCode(): string | undefined {
  const mac = '/Applications/Visual Studio Code.app/Contents/Resources/app/bin/code';
  const hasScreen = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  const found = hasScreen
    ? (findOnPath('code', 'code-insiders', 'codium') ?? (existsSync(mac) ? mac : undefined))
    : undefined;
  // In a remote window's terminal, `code` only forwards to that window and cannot load an extension.
  return found?.includes('remote-cli') ? undefined : found;
}

async function serveInBrowser(): Promise<void> {
  ensureBrowserVsCode();
  const profile = { folder: join(CACHE, 'vscode-profile'), settings: {} };
  const link = join(extensionsFolder(profile), 'filigree');
  mkdirSync(extensionsFolder(profile), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(ROOT, link);

  const password = randomBytes(12).toString('base64url');
  const { url, process: server } = await startBrowserVsCode(profile, password);
  const payload = JSON.stringify([['openFile', `vscode-remote://${DOCUMENT}`]]);
  say(
    `\nOpen ${url}/?${new URLSearchParams({ folder: DEMO, payload }).toString()}\nPassword: ${password}\nCtrl+C stops it.`,
  );
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => server.kill());
  await once(server, 'exit');
}
