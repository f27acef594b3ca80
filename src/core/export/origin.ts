/** Where a document came from. */
export interface Origin {
  /** Its file, or the archive or log that holds it. */
  readonly path: string;
  /** Present for a member of an archive: its name there, after the names of any archives inside that hold it. */
  readonly members?: readonly string[];
  /** Present for one record of a log. It counts from 1, and offsets are in the record's field. */
  readonly record?: number;
  /** The line of the log on which that record starts. */
  readonly recordLine?: number;
  /** The commit whose version of the file this is. */
  readonly commit?: string;
  /** Present for a file of a change in a repository: git's ids of its two versions, where git has stored them. */
  readonly blobs?: { readonly before?: string; readonly after?: string };
  /** Present if the file is known only from this patch. Offsets then count each line that it does not show as empty. */
  readonly patch?: string;
}

/** Such as "notes.md", "class.zip › essay.docx" or "log.jsonl, record 3". */
export function nameOf({ path, members = [], record }: Origin): string {
  const name = [path, ...members].join(' › ');
  return record === undefined ? name : `${name}, record ${record}`;
}

export function originOf({ path, members, record, recordLine, commit, blobs, patch }: Origin): Origin {
  return { path, members, record, recordLine, commit, blobs, patch };
}
