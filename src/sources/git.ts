import { execFile } from 'node:child_process';
import { FiligreeError } from '../core/errors';
import { MAX_CONTAINER_SIZE } from '../core/limits';

export interface Repository {
  /** Any folder in it. */
  readonly folder: string;
  /** The program, if it is not `git` on the PATH. */
  readonly git?: string;
}

/** With room for the line that git puts before a file's contents. */
const MAX_OUTPUT = MAX_CONTAINER_SIZE + 2 ** 20;

export class Git {
  constructor(
    private readonly repository: Repository,
    private readonly signal?: AbortSignal,
  ) {}

  run(args: readonly string[], input: string = ''): Promise<Buffer> {
    const { folder: cwd, git = 'git' } = this.repository;
    // A check should not take the lock on the index, which a commit may want at the same moment.
    const env = { ...process.env, GIT_OPTIONAL_LOCKS: '0', GIT_DIFF_OPTS: undefined };
    const options = {
      cwd,
      env,
      encoding: 'buffer',
      maxBuffer: MAX_OUTPUT,
      signal: this.signal,
      windowsHide: true,
    } as const;
    return new Promise((resolve, reject) => {
      const child = execFile(git, ['-c', 'core.quotePath=true', ...args], options, (error, stdout, stderr) =>
        error ? reject(explain(error, stderr.toString())) : resolve(stdout),
      );
      // If git leaves early, its status says why.
      child.stdin?.on('error', () => undefined).end(input);
    });
  }

  async line(...args: string[]): Promise<string> {
    return (await this.run(args)).toString().replace(/\r?\n$/, '');
  }

  /** Undefined where git says no. */
  async ask(...args: string[]): Promise<string | undefined> {
    return this.line(...args).catch(() => void this.signal?.throwIfAborted());
  }

  /** The id and size of each object, or undefined for one that is not there. A name must have no line break. */
  async find(names: readonly string[]): Promise<({ id: string; size: number } | undefined)[]> {
    if (names.length === 0) return [];
    const lines = (await this.run(['cat-file', '--batch-check'], `${names.join('\n')}\n`)).toString().split('\n');
    return names.map((_, at) => {
      const [, id, size] = /^([\da-f]+) blob (\d+)$/.exec(lines[at]) ?? [];
      return id ? { id, size: Number(size) } : undefined;
    });
  }

  /** The contents of blobs that `find` has found. */
  async read(ids: readonly string[]): Promise<Map<string, Buffer>> {
    const blobs = new Map<string, Buffer>();
    if (ids.length === 0) return blobs;
    const output = await this.run(['cat-file', '--batch'], `${[...new Set(ids)].join('\n')}\n`);
    for (let at = 0; at < output.length;) {
      const start = output.indexOf('\n', at) + 1;
      const [id, , size] = output.toString('latin1', at, start - 1).split(' ');
      blobs.set(id, output.subarray(start, start + Number(size)));
      at = start + Number(size) + 1;
    }
    return blobs;
  }
}

function explain(error: Error & { readonly code?: unknown }, said: string): Error {
  if (error.name === 'AbortError') return error;
  if (error.code === 'ENOENT')
    return new FiligreeError('bad-input', 'Git cannot be started. Install it, or give a patch.');
  if (error.code === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER')
    return new FiligreeError('too-large', 'The change is over the limit of 256 MB. Check it in smaller ranges.');
  const cause = /^(?:fatal|error): (.*)/m.exec(said)?.[1] ?? (said.trim().split('\n')[0] || error.message);
  return new FiligreeError('bad-input', `Git says: ${cause}`);
}
