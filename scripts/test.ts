import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { bundle, OWN_TARGET } from './lib/bundle';
import { ensureBrowserVsCode } from './lib/browser-vscode';
import { ensureChromium } from './lib/chromium';
import { ROOT, run, runScript } from './lib/shell';
import { packageVsix } from './lib/vsix';
import { installedExtensions } from './lib/workbench';
import { ensureSmallModel } from './model/small-model';

// Arguments go to vitest, and leave out lint and types: `npm test -- --project editor`.
runScript(async () => {
  const args = process.argv.slice(2);
  // Lint takes one core for a minute, so it runs beside the preparations.
  const lint =
    args.length === 0
      ? once(spawn('npm run --silent lint', { cwd: ROOT, shell: true, stdio: 'inherit' }), 'exit')
      : [0];
  if (args.length === 0) run('npm', ['run', '--silent', 'types']);
  await ensureSmallModel();
  await bundle([OWN_TARGET]);
  // The projects that need no editor can then run where browser VS Code cannot, as on Windows.
  if (!args.includes('--project') || args.some((name) => ['editor', 'hub'].includes(name))) {
    ensureChromium();
    ensureBrowserVsCode();
    packageVsix(OWN_TARGET);
    // Or else the first two windows would both install it, into one folder.
    installedExtensions();
  }
  if ((await lint)[0] !== 0) throw new Error('Lint failed.');
  run(process.execPath, [
    join(ROOT, 'node_modules', 'vitest', 'vitest.mjs'),
    'run',
    ...(args.length > 0 ? args : ['unit', 'statistical', 'process', 'editor'].flatMap((name) => ['--project', name])),
  ]);
});
