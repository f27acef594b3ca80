import { createHash } from 'node:crypto';
import { constants, createReadStream, existsSync } from 'node:fs';
import { copyFile, link, mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { FiligreeError } from '../core/errors';
import { type HubAccess, type HubFile, type HubListing, requestFromHub } from './hub-client';
import { findShared } from './shared-cache';

const STALL_TIMEOUT_MS = 60_000;

export interface FileDownload {
  readonly listing: HubListing;
  readonly file: HubFile;
  readonly target: string;
  readonly access: HubAccess;
  /** Called with the bytes of this file that are on disk. */
  readonly onProgress: (bytes: number) => void;
  readonly signal?: AbortSignal;
}

/** Resumes what an earlier try left. The file appears under its name only once its hash is right. */
export async function downloadFile(download: FileDownload): Promise<void> {
  const { file, target, signal } = download;
  await mkdir(dirname(target), { recursive: true });
  try {
    if (await adoptShared(download)) return;
    const offset = await bytesOnDisk(target);
    if (offset < file.size || !existsSync(partOf(target))) await receive(download, offset);
    if (!(await hasRightHash(partOf(target), file))) {
      await rm(partOf(target));
      throw new FiligreeError('download-failed', `${file.path} arrived damaged: its hash is wrong. Try again.`);
    }
    await rename(partOf(target), target);
  } catch (error) {
    signal?.throwIfAborted();
    // Another window may have finished the same file meanwhile.
    if (existsSync(target)) return;
    if (error instanceof FiligreeError) throw error;
    const { code, syscall } = error as NodeJS.ErrnoException;
    const cause = syscall ? `cannot be saved in ${dirname(target)} (${code})` : 'stopped part-way';
    throw new FiligreeError('download-failed', `The download of ${file.path} ${cause}. Try again to resume it.`);
  }
}

export async function bytesOnDisk(target: string): Promise<number> {
  return (await stat(target).catch(() => stat(partOf(target)).catch(() => undefined)))?.size ?? 0;
}

function partOf(target: string): string {
  return `${target}.part`;
}

/** A link takes no room. Another disk gets a copy. */
async function adoptShared({ listing, file, target, access }: FileDownload): Promise<boolean> {
  const shared = findShared(listing, file, access);
  if (!shared || !(await hasRightHash(shared, file))) return false;
  await rm(partOf(target), { force: true });
  await link(await realpath(shared), target).catch(async () => {
    await copyFile(shared, partOf(target));
    await rename(partOf(target), target);
  });
  return true;
}

async function receive(download: FileDownload, offset: number): Promise<void> {
  const { listing, file, target, access, onProgress, signal } = download;
  const stall = new AbortController();
  const watchdog = setTimeout(() => stall.abort(new Error('stalled')), STALL_TIMEOUT_MS);
  // Written by position and never appended, so two windows fetching one file write the same bytes.
  const output = await open(partOf(target), constants.O_CREAT | constants.O_WRONLY);
  try {
    const response = await requestFromHub(
      listing.id,
      `/${listing.id}/resolve/${listing.commit}/${file.path}`,
      access,
      { 'accept-encoding': 'identity', ...(offset > 0 && { range: `bytes=${offset}-` }) },
      AbortSignal.any(signal ? [signal, stall.signal] : [stall.signal]),
    );
    let position = response.status === 206 ? offset : 0;
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      watchdog.refresh();
      await output.write(chunk, 0, chunk.length, position);
      position += chunk.length;
      // More than was listed: stop filling the disk, and let the hash refuse it.
      if (position > file.size) return;
      onProgress(position);
    }
    if (position < file.size) throw new Error('the body ended early');
  } finally {
    clearTimeout(watchdog);
    await output.close();
  }
}

async function hasRightHash(path: string, { hash, size }: HubFile): Promise<boolean> {
  if (!hash) return true;
  const digest = hash.kind === 'sha256' ? createHash('sha256') : createHash('sha1').update(`blob ${size}\0`);
  for await (const chunk of createReadStream(path)) digest.update(chunk as Buffer);
  return digest.digest('hex') === hash.hex;
}
