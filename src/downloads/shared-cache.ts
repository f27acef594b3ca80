// Hugging Face's own libraries keep downloads as models--OWNER--NAME/{blobs/HASH, snapshots/COMMIT/…, refs/main}.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { listModelFolder } from '../engines/local/model-folder';
import type { HubAccess, HubFile, HubListing } from './hub-client';

/** Where the file already is, if it is. Only its size has been checked. */
export function findShared({ id, commit }: HubListing, file: HubFile, access: HubAccess): string | undefined {
  const folder = folderOf(id, access);
  if (folder === undefined) return undefined;
  // On Windows there may be no blobs, and an unchanged file keeps its blob from one commit to the next.
  const blob = /^[0-9a-f]+$/.test(file.hash?.hex ?? '') ? [join(folder, 'blobs', file.hash?.hex ?? '')] : [];
  return [...blob, join(folder, 'snapshots', commit, file.path)].find((path) => sizeOf(path) === file.size);
}

/** The files of a model that are there, for when the Hub is out of reach. */
export function listShared(id: string, access: HubAccess): HubListing | undefined {
  const folder = folderOf(id, access);
  if (folder === undefined) return undefined;
  try {
    const commit = readFileSync(join(folder, 'refs', 'main'), 'utf8').trim();
    if (!/^[0-9a-f]{40,64}$/.test(commit)) return undefined;
    const snapshot = join(folder, 'snapshots', commit);
    const files = listModelFolder(snapshot).map((path) => ({ path, size: sizeOf(join(snapshot, path)) }));
    return { id, commit, files: files.filter(({ size }) => size >= 0) };
  } catch {
    return undefined;
  }
}

function folderOf(id: string, { sharedCache }: HubAccess): string | undefined {
  return sharedCache && join(sharedCache, `models--${id.replace('/', '--')}`);
}

function sizeOf(path: string): number {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.size : -1;
  } catch {
    return -1;
  }
}
