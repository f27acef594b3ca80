// The built `filigree serve`, in a process of its own.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ROOT } from './shell';

export interface Served {
  readonly url: string;
  readonly child: ChildProcess;
  /** What it has written to stderr. */
  readonly log: () => string;
}

export async function startServe(flags: readonly string[], cwd: string, env: NodeJS.ProcessEnv = {}): Promise<Served> {
  const child = spawn(process.execPath, [join(ROOT, 'dist', 'cli.js'), 'serve', '--port', '0', ...flags], {
    cwd,
    env: { ...process.env, FILIGREE_API_KEY: undefined, FILIGREE_TOKEN: undefined, ...env },
  });
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (log += text));
  const [first] = (await Promise.race([once(child.stdout, 'data'), once(child, 'close')])) as unknown[];
  const url = /http\S+/.exec(String(first))?.[0];
  if (!url) throw new Error(log);
  return { url, child, log: () => log };
}
