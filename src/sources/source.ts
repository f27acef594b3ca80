// The one source of documents: files, folders, archives, patches, the records of logs and the files of a change.
import { realpathSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { toFailure } from '../core/errors';
import type { DiffRequest } from './changed-files';
import type { SourceDocument } from './document';
import { bytesOf, peekAt } from './read-file';
import { mayUnfold, unfold } from './unfold';
import type { WalkOptions } from './walk';

export interface Source extends WalkOptions {
  /** Documents come in this order. With `diff`, these are the paths to keep to, and none means all. */
  readonly targets: readonly Target[];
  /** For files that do not show their own encoding. */
  readonly encoding?: string;
  /** Each file is a log, and this field of each record is a document. */
  readonly field?: string;
  readonly diff?: DiffRequest;
}

/** The path of a file or a folder, a document at hand, or with `field` a log that is still arriving. */
export type Target = string | (SourceDocument & { readonly stream?: AsyncIterable<Uint8Array> });

/** Among more files than this, looking into each would hold the threads up, so they unfold what they meet themselves. */
const FEW = 100;

/** `onCount` hears of documents as soon as they are known, and before they come. Records are not counted. */
export async function* documentsIn(
  source: Source,
  onCount: (more: number) => void,
  signal?: AbortSignal,
): AsyncGenerator<readonly SourceDocument[]> {
  const { targets, encoding, field, diff } = source;
  if (diff) {
    const paths = targets.filter((target) => typeof target === 'string');
    const { count, groups } = await (await import('./changed-files')).changedFiles(diff, paths, source, signal);
    onCount(count);
    yield* groups;
    return;
  }
  const files = await listFiles(source, signal);
  if (field !== undefined) {
    const { recordsOf } = await import('./records');
    for (const { stream, ...log } of files) yield* recordsOf(log, field, encoding, stream);
    return;
  }
  onCount(files.length);
  let given = 0;
  for (const [at, file] of files.length > FEW ? [] : files.entries()) {
    const head = peekAt(file)?.head;
    if (!head || !mayUnfold(file, head)) continue;
    if (given < at) yield files.slice(given, at);
    given = at + 1;
    const inside = await documentsInside(file, encoding);
    onCount(inside.length - 1);
    yield inside;
  }
  if (given < files.length) yield files.slice(given);
}

async function documentsInside(file: SourceDocument, encoding: string | undefined): Promise<SourceDocument[]> {
  try {
    return (await unfold(file, bytesOf(file, encoding), encoding)) ?? [file];
  } catch (error) {
    return [{ ...file, content: { failure: toFailure(error) } }];
  }
}

/** A file that is reached twice comes once, and as a named one if it was ever named. */
async function listFiles(source: Source, signal: AbortSignal | undefined): Promise<Exclude<Target, string>[]> {
  const files = new Map<unknown, Exclude<Target, string>>();
  const isAlone = source.targets.length === 1;
  for (const target of source.targets) {
    if (typeof target !== 'string') files.set(target, target);
    else if (!isFolder(target)) {
      const place = isAlone || realPathOf(target);
      files.set(place, { origin: files.get(place)?.origin ?? { path: target } });
    } else {
      const real = realPathOf(target);
      for (const file of await (await import('./walk')).walk(target, source, signal)) {
        const place = isAlone ? file : join(real, relative(target, file.origin.path));
        if (!files.has(place)) files.set(place, file);
      }
    }
  }
  return [...files.values()];
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it will give the reason.
    return false;
  }
}

function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
