// Installs the dependencies if the lock file changed. Plain JavaScript, because it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const stamp = new URL('node_modules/.filigree-lock-hash', root);
const wanted = createHash('sha256')
  .update(readFileSync(new URL('package-lock.json', root)))
  .digest('hex');

// Before `prepare`, npm has installed them itself, except in a global install from git, which is what pre-commit does.
const isNeeded =
  process.env.npm_lifecycle_event === 'prepare'
    ? !existsSync(new URL('node_modules/tsx', root))
    : !existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted;

if (isNeeded) {
  // No dependency needs its install script, and onnxruntime-node's would download CUDA.
  const { status } = spawnSync('npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    shell: true,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stamp, wanted);
}
