import type { FileFacts } from '../check/open-document';
import type { Failure } from '../core/errors';
import { nameOf, type Origin } from '../core/export/origin';
import type { LineRange } from '../core/text/lines';
import type { Allowance } from '../formats/allowance';
import type { RawRecord } from '../formats/records/field';
import { isMediaName } from '../formats/signatures';

/** Something to check, as plain data that a thread can be sent. */
export interface SourceDocument {
  readonly origin: Origin;
  /** If absent, the file at the origin's path, which is read only by whoever checks it. */
  readonly content?: Content;
  /** What errors call it, if not by its origin. */
  readonly label?: string;
  /** It was found in a folder, an archive or a change, so it is no error for it to be binary, unreadable, or our report. */
  readonly found?: boolean;
  /** Present if only what is new in it counts. */
  readonly change?: Change;
  /** That of the archive which it came from. */
  readonly allowance?: Allowance;
  /** How many more threads may be started to read it. */
  readonly spareThreads?: number;
}

export type Content =
  | { readonly bytes: Uint8Array }
  | { readonly text: string; readonly file?: FileFacts }
  | { readonly record: RawRecord }
  /** Why the source could not get at it. */
  | { readonly failure: Failure };

export interface Change {
  /** Absent where git shows no lines, as for a Word file. */
  readonly added?: readonly LineRange[];
  /** The versions that it replaces: none for a new file, and two in a merge. */
  readonly earlier: readonly (Uint8Array | string)[];
}

/** The name by which its format is told, and by which errors call it. */
export function labelOf({ origin, label }: SourceDocument): string {
  if (origin.record === undefined) return label ?? nameOf(origin);
  return `Record ${origin.record} of ${nameOf({ ...origin, record: undefined })}, at line ${origin.recordLine},`;
}

/** One that is named as unread, unless it is a picture or the like. `problem` ends a sentence that begins with its name. */
export function unreadable(origin: Origin, problem: string): SourceDocument {
  const name = nameOf(origin);
  const code = isMediaName(name) ? 'binary' : 'unreadable';
  return { origin, found: true, content: { failure: { code, message: `${name} ${problem}` } } };
}
