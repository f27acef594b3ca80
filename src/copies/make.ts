// Writes a set of copies. Nothing is overwritten, and nothing appears until all of it is ready.
import {
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { lock } from 'proper-lockfile';
import { FiligreeError } from '../core/errors';
import type { Key } from '../core/keys/key';
import { explainWriteError } from '../files/file-errors';
import { renamePatiently } from '../files/replace-file';
import { applyChanges, type Change } from '../marking/choices';
import { toCarriers } from '../messages/text/carriers';
import { createPackets } from '../messages/text/packets';
import { withFiles } from './readers';
import { type CopySet, Draws, formatSet, type Plan, type Reader, readSet, SET_FILE } from './set';

export interface MakeRequest {
  readonly plan: Plan;
  readonly key: Key;
  readonly readers: readonly string[];
  readonly folder: string;
}

export interface Made {
  /** Those who were asked for. One who is not new keeps the copy that they had. */
  readonly readers: readonly (Reader & { readonly isNew: boolean })[];
  /** With the earlier ones. */
  readonly total: number;
}

const COPIES_A_TURN = 50;

/** The set that the folder has already, which must be of this text if one is given. */
export async function earlierSet<K extends Key>(
  folder: string,
  keys: readonly K[],
  text?: string,
): Promise<{ set: CopySet; key: K } | undefined> {
  if (!existsSync(join(folder, SET_FILE))) return undefined;
  const found = await readSet(join(folder, SET_FILE), keys);
  if (text === undefined || text === found.set.text) return found;
  throw new FiligreeError(
    'bad-input',
    `${folder} holds the copies of another text, or of another version. Choose a new folder.`,
  );
}

export async function makeCopies(request: MakeRequest, signal?: AbortSignal): Promise<Made> {
  const folder = resolve(request.folder);
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new FiligreeError('bad-input', `${request.folder} is a file. Name a folder for the copies.`);
  try {
    const isNew = !existsSync(folder);
    mkdirSync(dirname(folder), { recursive: true });
    const stage = isNew ? join(dirname(folder), `.${basename(folder)}.part`) : join(folder, '.copies.part');
    // The holder of this lock also clears what a killed run has left.
    const options = { realpath: false, stale: 5000, retries: { retries: 8, maxTimeout: 1000 }, onCompromised: () => 0 };
    const release = await lock(stage, options);
    const clear = (): void => rmSync(stage, { recursive: true, force: true });
    try {
      clear();
      mkdirSync(stage);
      const { made, files } = await writeInto(stage, { ...request, folder }, signal);
      if (isNew && !existsSync(folder)) await renamePatiently(stage, folder);
      else moveIn(stage, folder, files);
      return made;
    } finally {
      clear();
      await release().catch(() => undefined);
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ELOCKED')
      throw new FiligreeError('bad-input', `Copies are being made in ${folder} already. Wait until that has ended.`);
    throw error instanceof Error && 'syscall' in error ? explainWriteError(error, folder) : error;
  }
}

async function writeInto(
  stage: string,
  { plan: given, key, readers: names, folder }: MakeRequest,
  signal: AbortSignal | undefined,
): Promise<{ made: Made; files: string[] }> {
  const { set } = (await earlierSet(folder, [key], given.text)) ?? { set: { ...given, readers: [] } };
  const known = new Map(set.readers.map((reader) => [reader.name, reader]));
  const extension = /^\.\w{1,12}$/.exec(extname(set.name))?.[0] ?? (set.word ? '.docx' : '.txt');
  const added = withFiles(
    names.filter((name) => !known.has(name)),
    extension,
    set.readers,
  );
  const readers = [
    ...names.flatMap((name) => known.get(name) ?? []).map((reader) => ({ ...reader, isNew: false })),
    ...added.map((reader) => ({ ...reader, isNew: true })),
  ];
  const copyFor = await copier(set, key);
  const files: string[] = [];
  for (const [at, { name, file, isNew }] of readers.entries()) {
    if (at % COPIES_A_TURN === 0) await nextTurn();
    signal?.throwIfAborted();
    const there = lstatSync(join(folder, file), { throwIfNoEntry: false });
    if (there && !isNew) continue;
    const copy = Buffer.from(copyFor(name));
    if (there?.isFile() && copy.equals(readFileSync(join(folder, file)))) continue;
    if (there)
      throw new FiligreeError(
        'bad-input',
        `${join(folder, file)} is in the way, so nothing was written. Move it, or choose a new folder.`,
      );
    writeFileSync(join(stage, file), copy, { flag: 'wx' });
    files.push(file);
  }
  const all = [...set.readers, ...added];
  writeFileSync(join(stage, SET_FILE), formatSet({ ...set, readers: all }, key), { mode: 0o600, flush: true });
  return { made: { readers, total: all.length }, files };
}

/** The list comes first, so that no copy ever exists that cannot be traced. Asking again writes those that are missing. */
function moveIn(stage: string, folder: string, files: readonly string[]): void {
  renameSync(join(stage, SET_FILE), join(folder, SET_FILE));
  for (const file of files) {
    try {
      linkSync(join(stage, file), join(folder, file));
    } catch {
      // Some disks have no links.
      copyFileSync(join(stage, file), join(folder, file), constants.COPYFILE_EXCL);
    }
  }
}

export async function copier(plan: Plan, key: Key): Promise<(reader: string) => string | Uint8Array> {
  const { text, choices, places, word, name } = plan;
  const file = word && (await (await import('../marking/word/word-file')).openWordFile(word, name));
  if (file && file.text !== text)
    throw new FiligreeError(
      'bad-input',
      `${name} no longer reads as it did when its copies were made. Make a new set.`,
    );
  const draws = new Draws(plan, key);
  return (reader) => {
    const changes: Change[] = [];
    draws.optionsOf(reader).forEach((option, at) => {
      if (option > 0)
        changes.push({ start: choices[at].start, end: choices[at].end, text: choices[at].others[option - 1] });
    });
    if (places.length > 0) {
      const packets = createPackets(Buffer.from(draws.messageOf(reader)), key)
        .slice(0, places.length)
        .map(toCarriers);
      places.forEach((place, at) => changes.push({ start: place, end: place, text: packets[at % packets.length] }));
      changes.sort((a, b) => a.start - b.start);
    }
    return file ? file.withChanges(changes) : applyChanges(text, changes).text;
  };
}
