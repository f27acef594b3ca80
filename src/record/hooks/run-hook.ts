// Records an agent's edit. It never fails or holds up the agent: trouble is kept for `record status` and the editor.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { toFailure } from '../../core/errors';
import { isJsonObject } from '../../core/json';
import { requireTextSize, MAX_TEXT_SIZE } from '../../core/limits';
import { readWithin } from '../../files/read-within';
import { contentsOf, joined } from '../contents';
import { cleanLabel, type Destination, recordTexts, stretchesOf, type Writing } from '../record-texts';
import { activeRecording, homePath } from '../recording';
import { draftPath, joinFiles, publish, requireOwnRecord, writeDraft } from '../store';
import { type AgentEvent, readEvent } from './events';

export const TROUBLE_FILE = 'hook-trouble.txt';

/** Larger files of the record are left for the editor or a command to join. */
const JOIN_BYTES = 2 ** 24;
const INPUT_MS = 5000;
const GIT_MS = 2000;

type FileEdit = AgentEvent['edits'][number];

export async function runHook(input: Readable): Promise<void> {
  const timer = setTimeout(() => input.destroy(new Error('The agent did not finish its message.')), INPUT_MS);
  try {
    const bytes = await readWithin('-', (size) => requireTextSize(size, "The agent's message"), input);
    await recordEvent(bytes.toString().replace(/^\ufeff/, ''));
  } catch (error) {
    try {
      writeFileSync(homePath(TROUBLE_FILE), `${new Date().toISOString()}: ${toFailure(error).message}\n`);
    } catch {
      // There is nowhere left to say it.
    }
  } finally {
    clearTimeout(timer);
  }
}

async function recordEvent(json: string): Promise<void> {
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    // The parser's message would quote the text.
    throw new Error("The agent's message is not JSON.");
  }
  if (!isJsonObject(value)) return;
  const { label = '', edits = [], isBefore, useId } = readEvent(value) ?? {};
  for (const [at, given] of edits.entries()) {
    const edit = { ...given, path: resolve(typeof value.cwd === 'string' ? value.cwd : '', given.path) };
    const recording = activeRecording(edit.path);
    if (!recording) continue;
    if (edit.kind === 'overwrite') {
      const name = createHash('sha256')
        .update(JSON.stringify([useId, at, edit]))
        .digest('hex')
        .slice(0, 24);
      await (isBefore ? prepare(recording, writingOf(edit, label), name) : confirm(recording, name));
    } else if (!isBefore) await recordTexts(recording, [writingOf(edit, label)], { joinBytes: JOIN_BYTES });
    rmSync(homePath(TROUBLE_FILE), { force: true });
  }
}

/** The old text is gone once the tool has run. So the entry is made now, and no text need be kept meanwhile. */
function prepare({ store, key }: Destination, writing: Writing, name: string): Promise<void> {
  requireOwnRecord(store, key);
  const contents = contentsOf(stretchesOf(writing), cleanLabel(writing.label), key);
  if (contents) writeDraft(store, joined([contents]), key.fingerprint, name);
  return Promise.resolve();
}

async function confirm({ store }: Destination, name: string): Promise<void> {
  if (!existsSync(draftPath(store, name))) return;
  await publish(store, draftPath(store, name));
  await joinFiles(store, JOIN_BYTES);
}

function writingOf(edit: FileEdit, label: string): Writing {
  if (edit.kind === 'whole') return { label, texts: [edit.after], earlier: [edit.before] };
  if (edit.kind === 'overwrite') {
    const before = textOnDisk(edit.path);
    return { label, texts: [edit.text], earlier: [edit.path.endsWith('.ipynb') ? unescaped(before) : before] };
  }
  const [old, text, file] = [edit.old, edit.text, edit.file ?? textOnDisk(edit.path)].map((each) =>
    each.replaceAll('\r\n', '\n'),
  );
  // The disk may hold the file from before the edit or from after it.
  const at = edit.file === undefined ? file.indexOf(text) : -1;
  if (at < 0)
    return { label, texts: [text], earlier: [old], shown: edit.file ?? (file.includes(old) && old ? file : '') };
  const around = `${file.slice(0, at)}\n${file.slice(at + text.length)}`;
  // An agent that writes over a whole file may not say what it held.
  const isBlind = old === '' && around.trim() === '';
  return { label, texts: [text], earlier: [isBlind ? textInGit(edit.path) : old], shown: around };
}

function textOnDisk(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return '';
  requireTextSize(stats.size, path);
  const bytes = readFileSync(path);
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8');
}

/** A notebook keeps its cells as JSON strings. */
function unescaped(json: string): string {
  return json
    .replace(/\\u([0-9a-f]{4})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    .replace(/\\([^])/g, (_, letter: string) => ('nrt'.includes(letter) ? '\n' : letter));
}

function textInGit(path: string): string {
  try {
    const options = { cwd: dirname(path), timeout: GIT_MS, maxBuffer: MAX_TEXT_SIZE, windowsHide: true };
    const args = ['-c', 'core.fsmonitor=false', 'cat-file', 'blob', `:./${basename(path)}`];
    return execFileSync('git', args, { ...options, stdio: ['ignore', 'pipe', 'ignore'] }).toString();
  } catch {
    return '';
  }
}

/** Why the last hook recorded nothing, if it should have. */
export function lastHookTrouble(): string | undefined {
  return existsSync(homePath(TROUBLE_FILE)) ? readFileSync(homePath(TROUBLE_FILE), 'utf8').trim() : undefined;
}
