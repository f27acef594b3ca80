// The one switch that the editor, the command line, the library and the hooks all read. It is kept in the user's
// home, so that no repository can turn recording on, or say where it goes.
import { mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { FiligreeError } from '../core/errors';
import type { JsonObject } from '../core/json';
import { explainWriteError } from '../files/file-errors';
import { saveSecretFile } from '../files/replace-file';
import type { RecordKey } from './fingerprints';
import type { Destination } from './record-texts';
import { createRecord, requireOwnRecord } from './store';

export interface Recording extends Destination {
  /** It holds for this folder and all in it. Without one, it holds everywhere else. */
  readonly folder?: string;
  /** A record is still searched when nothing more is added to it. */
  readonly isOn: boolean;
  /** The sentence model, if texts are to be found reworded too. */
  readonly embedder?: string;
}

export function homePath(...names: readonly string[]): string {
  return resolve(process.env.FILIGREE_HOME || join(homedir(), '.filigree'), ...names);
}

export const SWITCH_FILE = 'recording.json';

export function privateStoreOf({ fingerprint }: RecordKey): string {
  return homePath('records', fingerprint);
}

/** The nearest that holds for a file or folder. Without a path, the one for everywhere. */
export function recordingFor(path: string | undefined): Recording | undefined {
  const all = readRecordings();
  const real = path === undefined || all.length === 0 ? undefined : realPathOf(path);
  return all
    .filter(({ folder }) => folder === undefined || (real !== undefined && isWithin(real, folder)))
    .sort((a, b) => (b.folder?.length ?? 0) - (a.folder?.length ?? 0))
    .at(0);
}

export function activeRecording(path: string | undefined): Recording | undefined {
  const recording = recordingFor(path);
  return recording?.isOn ? recording : undefined;
}

export async function turnOn(wanted: Omit<Recording, 'isOn'>): Promise<Recording> {
  const recording = { ...wanted, folder: wanted.folder && realPathOf(wanted.folder), store: resolve(wanted.store) };
  requireOwnRecord(recording.store, recording.key);
  createRecord(recording.store);
  await save([...readRecordings().filter(({ folder }) => folder !== recording.folder), { ...recording, isOn: true }]);
  return { ...recording, isOn: true };
}

/** In a folder and all in it, or everywhere. */
export async function turnOff(path: string | undefined): Promise<void> {
  const [own, real] = [recordingFor(path), path && realPathOf(path)];
  const all = readRecordings();
  if (own?.isOn && real && own.folder !== real) all.push({ ...own, folder: real });
  const isMeant = ({ folder }: Recording): boolean => !real || (folder !== undefined && isWithin(folder, real));
  if (all.length > 0) await save(all.map((each) => (isMeant(each) ? { ...each, isOn: false } : each)));
}

function readRecordings(): Recording[] {
  const path = homePath(SWITCH_FILE);
  let file: JsonObject | null | undefined;
  try {
    file = JSON.parse(readFileSync(path, 'utf8')) as JsonObject | null;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return [];
    // The parser's message could quote a secret.
  }
  if (file?.version === 1 && Array.isArray(file.places) && file.places.every(isRecording)) return file.places;
  const cause =
    Number(file?.version) > 1 ? 'was made by a newer Filigree. Update Filigree' : 'cannot be read. Delete it';
  throw new FiligreeError('bad-setting', `${path}, which says where recording is on, ${cause}.`);
}

function isRecording(value: Partial<Recording> | null): value is Recording {
  const { store, key, folder = '', embedder = '', isOn } = value ?? {};
  const texts = [store, folder, embedder, key?.fingerprint];
  return (
    texts.every((text) => typeof text === 'string') &&
    typeof isOn === 'boolean' &&
    /^[0-9a-f]{64}$/.test(`${key?.secret}`)
  );
}

async function save(places: readonly Recording[]): Promise<void> {
  createHome();
  await saveSecretFile(homePath(SWITCH_FILE), `${JSON.stringify({ version: 1, places }, undefined, 2)}\n`);
}

export function createHome(): void {
  try {
    mkdirSync(homePath(), { recursive: true, mode: 0o700 });
  } catch (error) {
    throw explainWriteError(error, homePath());
  }
}

/** A file that an agent is about to make does not exist yet. */
function realPathOf(path: string): string {
  const full = resolve(path);
  try {
    return realpathSync.native(full);
  } catch {
    return dirname(full) === full ? full : join(realPathOf(dirname(full)), basename(full));
  }
}

function isWithin(path: string, folder: string): boolean {
  const inside = relative(folder, path);
  return inside.split(sep)[0] !== '..' && !isAbsolute(inside);
}
