import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { toFailure } from '../../src/core/errors';

export const ROOT = resolve(__dirname, '..', '..');
export const CACHE = join(ROOT, '.cache');

/** Runs a program to its end, with its output on ours, and throws if it fails. */
export function run(program: string, args: readonly string[], options: SpawnSyncOptions = {}): void {
  // On Windows, npm and its kin are batch files, which need a shell.
  const shell = process.platform === 'win32' && /^np[mx]$|\.cmd$/.test(program);
  const quote = (word: string): string => (shell && word.includes(' ') ? `"${word}"` : word);
  const { status, error } = spawnSync(quote(program), args.map(quote), {
    cwd: ROOT,
    stdio: 'inherit',
    shell,
    ...options,
  });
  if (status !== 0)
    throw new Error(`"${[program, ...args].join(' ')}" failed: ${error?.message ?? `status ${status}`}`);
}

export function findOnPath(...names: readonly string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const suffixes = process.platform === 'win32' ? ['.cmd', '.exe'] : [''];
  return names
    .flatMap((name) => folders.flatMap((folder) => suffixes.map((suffix) => join(folder, name + suffix))))
    .find((path) => existsSync(path));
}

export function say(message: string): void {
  process.stderr.write(`${message}\n`);
}

export function runScript(main: () => Promise<void>): void {
  main().catch((error: unknown) => {
    say(toFailure(error).message);
    process.exitCode = 2;
  });
}
