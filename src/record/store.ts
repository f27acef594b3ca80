// A record is a folder of files that never change. A file is deleted only after a newer one holds its entries, so
// writers need no lock, a kill loses nothing, and two records merge by copying. No embedded database merges that way.
import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { FiligreeError } from '../core/errors';
import { explainFileError, explainWriteError } from '../files/file-errors';
import { renamePatiently } from '../files/replace-file';
import { type Contents, type Entry, joined, NO_CONTENTS } from './contents';
import type { RecordKey } from './fingerprints';
import { encodeSegment, type ReadBytes, Segment } from './segment';

const EXTENSION = '.entries';
/** Drafts, and the sign that files are being joined. */
const PASSING = '.part';
/** Git must neither change line ends in the files, nor take up a draft. */
const FOR_GIT = { '.gitattributes': `*${EXTENSION} binary\n`, '.gitignore': `*${PASSING}\n` };

/** This many files of about one size are joined. */
const FAN_IN = 8;
/** Hosts of git repositories refuse a file of 100 MB. */
export const MAX_JOINED_BYTES = 2 ** 26;
/** A smaller file is read whole, and is not kept open. */
const SMALL_BYTES = 2 ** 15;
const STALE_MS = { joining: 10_000, draft: 86_400_000 };

/** With the pages that have been read of each. */
const known = new LRUCache<string, Segment>({ maxSize: 2 ** 29, sizeCalculation: ({ size }) => size });

/** Lends `work` the files of the record as they are now. A folder that does not exist holds none. */
export function withSegments<T>(folder: string, work: (segments: readonly Segment[]) => T): T {
  const [segments, open] = [new Map<string, Segment>(), [] as number[]];
  try {
    // A file that goes meanwhile has been joined into a new one, which the next listing shows.
    for (let isWhole = false, gone = new Set<string>(); !isWhole;) {
      isWhole = true;
      for (const name of namesIn(folder)) {
        if (!name.endsWith(EXTENSION) || name.startsWith('._') || segments.has(name) || gone.has(name)) continue;
        const segment = openSegment(join(folder, name), open);
        if (segment) segments.set(name, segment);
        else [isWhole] = [false, gone.add(name)];
      }
    }
    return work([...segments.values()]);
  } finally {
    for (const file of open) closeSync(file);
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    const cause = code === 'ENOTDIR' ? `${folder} is a file. Name a folder.` : explainFileError(error, folder).message;
    throw new FiligreeError('bad-setting', `The record cannot be opened: ${cause}`);
  }
}

function openSegment(path: string, open: number[]): Segment | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return undefined;
  const identity = `${path} ${stats.size} ${stats.mtimeMs}`;
  let segment = known.get(identity);
  if (segment && segment.size <= SMALL_BYTES) return segment;
  let file: number;
  try {
    open.push((file = openSync(path, 'r')));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw new FiligreeError('bad-setting', explainFileError(error, path).message);
  }
  const { size } = fstatSync(file);
  let read: ReadBytes = (position, length) => {
    const bytes = Buffer.alloc(length);
    readSync(file, bytes, 0, length, position);
    return bytes;
  };
  if (size <= SMALL_BYTES) {
    const whole = read(0, size);
    read = (position, length) => Buffer.from(new Uint8Array(whole.subarray(position, position + length)).buffer);
    closeSync(open.pop() as number);
  }
  if (segment) segment.read = read;
  else known.set(identity, (segment = new Segment(path, size, read)));
  return segment;
}

/** For a record that is named to be read, where a slip in the path must not pass for a record with no match. */
export function requireFolder(folder: string): void {
  if (existsSync(folder)) return;
  throw new FiligreeError('bad-setting', `There is no record in ${folder}. Check the path, or record something first.`);
}

export function requireRecord(folder: string, keys: readonly RecordKey[]): void {
  requireFolder(folder);
  withSegments(folder, (segments) => segments.forEach((segment) => keyFor(segment, keys)));
}

export function keyFor({ keyFingerprint, path }: Segment, keys: readonly RecordKey[]): RecordKey {
  const key = keys.find(({ fingerprint }) => fingerprint === keyFingerprint);
  if (key) return key;
  throw new FiligreeError(
    'bad-key',
    `This is the wrong key for the record: ${path} was made with the key ${keyFingerprint}. Give that key, or use another folder.`,
  );
}

/** Copies of one record may have been merged with another's, so it is enough that some of it is this key's. */
export function requireOwnRecord(folder: string, key: RecordKey): void {
  withSegments(folder, (segments) => {
    if (segments.length > 0 && !segments.some(({ keyFingerprint }) => keyFingerprint === key.fingerprint))
      keyFor(segments[0], [key]);
  });
}

export function isDropped(segments: readonly Segment[], { id }: Entry): boolean {
  return segments.some((segment) => segment.dropped().has(id));
}

/** Oldest first. */
export function listEntries(folder: string): Entry[] {
  return withSegments(folder, (segments) => {
    const entries = new Map(segments.flatMap((segment) => segment.entries()).map((entry) => [entry.id, entry]));
    return [...entries.values()].filter((entry) => !isDropped(segments, entry)).sort((a, b) => a.time - b.time);
  });
}

/** Once it has resolved, the entries are on disk. Files are joined only up to `joinBytes`, which bounds the wait. */
export async function addEntries(
  folder: string,
  key: RecordKey,
  parts: readonly Contents[],
  joinBytes: number = MAX_JOINED_BYTES,
): Promise<void> {
  requireOwnRecord(folder, key);
  if (parts.length === 0) return createRecord(folder);
  await publish(folder, writeDraft(folder, joined(parts), key.fingerprint));
  await joinFiles(folder, joinBytes);
}

export function createRecord(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    // A folder that the user keeps other things in may have these already.
    for (const [name, text] of Object.entries(FOR_GIT))
      if (!existsSync(join(folder, name))) writeFileSync(join(folder, name), text);
  } catch (error) {
    throw explainWriteError(error, folder);
  }
}

export function draftPath(folder: string, name: string): string {
  return join(folder, name + PASSING);
}

/** No search sees a draft until it is published. */
export function writeDraft(folder: string, contents: Contents, fingerprint: string, name: string = newName()): string {
  createRecord(folder);
  const path = draftPath(folder, name);
  try {
    writeFileSync(path, encodeSegment(contents, fingerprint), { flush: true });
    return path;
  } catch (error) {
    rmSync(path, { force: true });
    throw explainWriteError(error, folder);
  }
}

export async function publish(folder: string, draft: string): Promise<void> {
  await renamePatiently(draft, join(folder, newName() + EXTENSION));
  if (process.platform === 'win32') return;
  // The new name must outlast a power cut, since the files that it replaces are deleted next.
  const handle = openSync(folder, 'r');
  try {
    fsyncSync(handle);
  } catch {
    // Some network disks cannot flush a folder.
  }
  closeSync(handle);
}

function newName(): string {
  return randomBytes(12).toString('hex');
}

/** Returns the entries that it dropped. Their fingerprints are erased, and their ids are kept. */
export async function dropEntries(folder: string, isUnwanted: (entry: Entry) => boolean): Promise<Entry[]> {
  const unwanted = listEntries(folder).filter(isUnwanted);
  const fingerprint = withSegments(folder, (segments) => segments.at(0)?.keyFingerprint);
  if (unwanted.length > 0 && fingerprint)
    await publish(folder, writeDraft(folder, { ...NO_CONTENTS, dropped: unwanted.map(({ id }) => id) }, fingerprint));
  const holdsDropped = (segments: readonly Segment[]): Segment[] =>
    segments.filter((segment) => segment.entries().some((entry) => isDropped(segments, entry))).slice(0, 1);
  while (await replaceFiles(folder, holdsDropped));
  return unwanted;
}

/** Keeps the files few. It only saves time, so trouble is left for the next search to report. */
export async function joinFiles(folder: string, mostBytes: number): Promise<void> {
  const choose = (segments: readonly Segment[]): Segment[] => filesToJoin(segments, mostBytes);
  const sign = draftPath(folder, 'joining');
  const isOlderThan = (path: string, ms: number): boolean =>
    Math.abs(Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0)) > ms;
  try {
    // Two writers who join the same files do no harm, and the sign only spares one of them the work.
    if (withSegments(folder, choose).length === 0 || !isOlderThan(sign, STALE_MS.joining)) return;
    writeFileSync(sign, '');
    while (await replaceFiles(folder, choose));
    for (const name of namesIn(folder).filter((each) => /^[0-9a-f]{24}\.part$/.test(each)))
      if (isOlderThan(join(folder, name), STALE_MS.draft)) rmSync(join(folder, name), { force: true });
    rmSync(sign, { force: true });
  } catch {
    // The sign stays, so that the next writers do not try again at once.
  }
}

function filesToJoin(segments: readonly Segment[], mostBytes: number): Segment[] {
  const tiers = new Map<string, Segment[]>();
  for (const segment of segments.toSorted((a, b) => a.size - b.size)) {
    const tier = Math.max(0, Math.ceil(Math.log2(segment.size / SMALL_BYTES) / Math.log2(FAN_IN)));
    const name = JSON.stringify([tier, segment.keyFingerprint, segment.embedder?.source]);
    if (!tiers.get(name)?.push(segment)) tiers.set(name, [segment]);
  }
  for (const tier of tiers.values()) {
    let bytes = 0;
    const fitting = tier.filter(({ size }) => (bytes += size) <= mostBytes);
    if (tier.length >= FAN_IN && fitting.length > 1) return fitting;
  }
  return [];
}

/** Puts one file in place of those that `choose` gives. False if it gives none. */
async function replaceFiles(folder: string, choose: (segments: readonly Segment[]) => Segment[]): Promise<boolean> {
  const { old, draft } = withSegments(folder, (segments) => {
    const chosen = choose(segments);
    if (chosen.length === 0) return { old: chosen };
    const dropped = new Set(segments.flatMap((segment) => [...segment.dropped()]));
    const contents = joined(
      chosen.map((segment) => segment.contents()),
      dropped,
    );
    return { old: chosen, draft: writeDraft(folder, contents, chosen[0].keyFingerprint) };
  });
  if (draft === undefined) return false;
  await publish(folder, draft);
  for (const { path } of old) rmSync(path, { force: true });
  return true;
}
