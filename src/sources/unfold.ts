// From a file that holds documents, an archive or a patch, to those documents.
import { FiligreeError, toFailure } from '../core/errors';
import { nameOf, type Origin } from '../core/export/origin';
import { SNIFF_BYTES } from '../core/text/decode';
import { type Allowance, newAllowance } from '../formats/allowance';
import { isArchive } from '../formats/read';
import { ARCHIVE, PATCH } from '../formats/signatures';
import { labelOf, type SourceDocument, unreadable } from './document';

/** Archives in archives. */
const MAX_DEPTH = 8;

/** Whether `unfold` may find documents in a file that starts with these bytes. */
export function mayUnfold(document: SourceDocument, bytes: Uint8Array): boolean {
  return ARCHIVE.test(headOf(bytes, 512)) || isPatch(document, bytes);
}

/** The documents in it, or undefined if it is one itself. An archive past a limit is refused whole, before any check. */
export async function unfold(
  document: SourceDocument,
  bytes: Buffer,
  encoding: string | undefined,
): Promise<SourceDocument[] | undefined> {
  const { origin, change, allowance: outer } = document;
  const name = labelOf(document);
  // A member has been unfolded with its archive.
  if (outer || !mayUnfold(document, bytes)) return undefined;
  try {
    if (isPatch(document, bytes)) return (await import('./patch-files')).filesOfPatch(origin.path, bytes, encoding);
    if (!(await isArchive(bytes, name))) return undefined;
    const members = await membersIn(origin, bytes, newAllowance(name));
    if (members.length === 0) throw new FiligreeError('binary', `${name} is an archive with no file in it.`);
    return change ? await withEarlierVersions(members, change.earlier, origin) : members;
  } catch (error) {
    const { code, message } = toFailure(error);
    const failure = { code: document.found && code !== 'binary' ? 'unreadable' : code, message };
    return [{ ...document, content: { failure } }];
  }
}

/** A patch that lies in a folder or an archive is a file like any other. */
function isPatch({ found }: SourceDocument, bytes: Uint8Array): boolean {
  // PowerShell saves a command's output as UTF-16.
  return !found && PATCH.test(headOf(bytes, SNIFF_BYTES).replace(/^[\xbb-\xff]+|\0/g, ''));
}

async function membersIn(archive: Origin, bytes: Buffer, allowance: Allowance): Promise<SourceDocument[]> {
  const { membersOf } = await import('../formats/archive');
  const outer = archive.members ?? [];
  if (outer.length === MAX_DEPTH)
    return [unreadable(archive, `lies inside ${MAX_DEPTH} archives, which is the limit.`)];
  const documents: SourceDocument[] = [];
  for (const member of await membersOf(bytes, { name: nameOf(archive), allowance })) {
    const origin = member.name === undefined ? archive : { ...archive, members: [...outer, member.name] };
    if ('problem' in member) documents.push(unreadable(origin, member.problem));
    else if (!ARCHIVE.test(headOf(member.bytes, 512)) || !(await isArchive(member.bytes, member.name)))
      documents.push({ origin, content: { bytes: member.bytes }, found: true, allowance });
    else {
      const inner = await membersIn(origin, member.bytes, allowance).catch((error: unknown): SourceDocument[] => {
        if (toFailure(error).code === 'too-large') throw error;
        return [{ origin, found: true, content: { failure: { ...toFailure(error), code: 'unreadable' } } }];
      });
      for (const each of inner) documents.push(each);
    }
  }
  return documents;
}

/** Of an archive that a change replaces, only the members that differ count, each against its own earlier version. */
async function withEarlierVersions(
  members: readonly SourceDocument[],
  archives: readonly (Uint8Array | string)[],
  archive: Origin,
): Promise<SourceDocument[]> {
  const versions = new Map<string, Uint8Array[]>();
  for (const old of archives) {
    const bytes = Buffer.from(old);
    const inside = await membersIn(archive, bytes, newAllowance(archive.path)).catch(() => []);
    for (const { origin, content } of inside)
      if (content && 'bytes' in content)
        versions.set(nameOf(origin), [...(versions.get(nameOf(origin)) ?? []), content.bytes]);
  }
  return members.flatMap((member) => {
    const { origin, content } = member;
    const earlier = versions.get(nameOf(origin)) ?? [];
    const isSame = content && 'bytes' in content && earlier.some((old) => Buffer.compare(old, content.bytes) === 0);
    return isSame ? [] : [{ ...member, change: { earlier } }];
  });
}

function headOf(bytes: Uint8Array, length: number): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1', 0, length);
}
