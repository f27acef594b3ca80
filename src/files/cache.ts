// Files that only save time. One that is damaged, or cannot be read or written, is as good as absent.
import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';

const CHECKSUM_BYTES = 32;
const MAX_FILES = 12;

/** Where the command line keeps what it has downloaded or worked out. */
export function cacheFolder(name: 'models' | 'tokenizers' | 'compiled'): string {
  const { FILIGREE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return join(FILIGREE_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), '.cache'), 'filigree'), name);
}

/** `recipe` is all that the file's contents depend on. */
export function cachePath(folder: string, ...recipe: readonly (string | Uint8Array)[]): string {
  const hash = recipe.reduce((all, part) => all.update(part), createHash('sha256'));
  return join(folder, `${hash.digest('hex').slice(0, 32)}.cache`);
}

export function readCached(path: string): Buffer | undefined {
  try {
    // It decides what runs and what is found, so one that another user could have written is not trusted.
    const { uid, mode } = statSync(path);
    if (process.getuid && (uid !== process.getuid() || mode & 0o022)) return undefined;
    const bytes = readFileSync(path);
    const contents = bytes.subarray(CHECKSUM_BYTES);
    return checksumOf(contents).equals(bytes.subarray(0, CHECKSUM_BYTES)) ? contents : undefined;
  } catch {
    return undefined;
  }
}

/** The oldest files in its folder make room for it. */
export function writeCached(path: string, contents: Buffer): void {
  const folder = dirname(path);
  try {
    mkdirSync(folder, { recursive: true });
    const newestFirst = readdirSync(folder)
      .filter((name) => /^[0-9a-f]{32}\.cache/.test(name) && name !== basename(path))
      .map((name) => join(folder, name))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
    for (const old of newestFirst.slice(MAX_FILES - 1)) rmSync(old, { force: true });
    const draft = `${path}.${randomBytes(4).toString('hex')}`;
    writeFileSync(draft, Buffer.concat([checksumOf(contents), contents]), { mode: 0o600, flag: 'wx' });
    renameSync(draft, path);
  } catch {
    // The next run tries again.
  }
}

function checksumOf(contents: Buffer): Buffer {
  return createHash('sha256').update(contents).digest();
}
