import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { findOnPath, ROOT, run, say } from './shell';

/** Keeps Python's libraries off the network. */
export const QUIET_PYTHON = {
  HF_HUB_OFFLINE: '1',
  HF_HUB_DISABLE_TELEMETRY: '1',
  HF_HUB_DISABLE_PROGRESS_BARS: '1',
  VLLM_NO_USAGE_STATS: '1',
  DO_NOT_TRACK: '1',
};

export type Install = (...args: readonly string[]) => void;

/** Makes a virtual environment in `folder`, unless one was made for the same `recipe`, and returns its Python. */
export function ensurePythonEnv(
  folder: string,
  recipe: string,
  fill: (install: Install, python: string) => void,
  size: string = 'about 7 GB, most of it PyTorch',
): string {
  const python = join(folder, process.platform === 'win32' ? 'Scripts' : 'bin', 'python');
  const stamp = join(folder, 'installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === recipe) return python;
  const system = findOnPath('python3', 'python');
  if (!system) throw new Error('Python was not found. Install Python 3.11 or later.');
  say(`Installing into ${relative(ROOT, folder)} (${size})…`);
  run(system, ['-m', 'venv', folder]);
  const pip = ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--no-compile', '--prefer-binary'];
  fill((...args) => run(python, [...pip, ...args]), python);
  writeFileSync(stamp, recipe);
  return python;
}
