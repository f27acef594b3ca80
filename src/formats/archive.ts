// The files inside zip, tar and gzip. They are unpacked in memory, so no name in an archive can reach the disk.
import { constants, gunzipSync, inflateRawSync } from 'node:zlib';
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';
import { type Entry, getFileNameLowLevel } from 'yauzl';
import { FiligreeError } from '../core/errors';
import { joinParts, type PartName } from '../core/text/document';
import { type Allowance, bytesLeft, countMembers, spend } from './allowance';
import type { FileContext, PackageReader } from './format';
import { isMediaName, TAR } from './signatures';
import { entriesOf, packedBytesOf } from './zip';

/** A `problem` ends a sentence that begins with the member's name. With no name, it is about the archive itself. */
export type Member =
  { readonly name: string; readonly bytes: Buffer } | { readonly name?: string; readonly problem: string };

type Archive = Pick<FileContext, 'name' | 'allowance'>;

const CUT_SHORT = { problem: 'is cut short or damaged, so a part of it was not read.' };
const [STORED, DEFLATED] = [0, 8];
const BLOCK = 512;
/** Of a tar's notes on one file, such as a long name. */
const MAX_NOTES = 2 ** 16;
/** Deflate cannot pack more tightly. */
const HIGHEST_RATIO = 1032;

/** One level of an archive, in its own order. A packed tar counts as one. No two members have the same name. */
export async function membersOf(bytes: Buffer, archive: Archive): Promise<Member[]> {
  if (TAR.test(bytes.toString('latin1', 0, BLOCK))) return withOwnNames(tarMembers(bytes, archive));
  return withOwnNames(bytes[0] === 0x1f ? gzipMembers(bytes, archive) : await zipMembers(bytes, archive));
}

/** For where one report is due, as for an attachment: the members' texts, one after another. */
export const readArchive: PackageReader = async (bytes, file) => {
  const texts: [PartName, string][] = [];
  for (const member of await membersOf(bytes, file)) {
    if ('problem' in member) file.noteUnread(`${member.name ?? file.name} ${member.problem}`);
    else if (!isMediaName(member.name))
      texts.push([{ member: member.name }, (await file.readInner(member.bytes, member.name)).text]);
  }
  return joinParts(texts, file.name);
};

async function zipMembers(bytes: Buffer, { name, allowance }: Archive): Promise<Member[]> {
  const entries = await entriesOf(bytes, name).catch((error: unknown) => {
    if (error instanceof FiligreeError) throw error;
    throw damaged(name, 'zip');
  });
  countMembers(allowance, entries.length);
  // No member may give more than it declares, so a zip that is too large is refused before any is unpacked.
  for (const { uncompressedSize } of entries) spend(allowance, uncompressedSize);
  return entries
    .filter(({ fileNameRaw }) => !/[/\\]$/.test(fileNameRaw.toString('latin1')))
    .map((entry) => zipMember(bytes, entry));
}

function zipMember(zip: Buffer, entry: Entry): Member {
  const { generalPurposeBitFlag, fileNameRaw, extraFields, compressionMethod, uncompressedSize: size } = entry;
  // macOS and Linux write names as UTF-8, and often do not say so.
  const saysUtf8 = fileNameRaw.toString().includes('\ufffd') ? 0 : 0x800;
  const name = getFileNameLowLevel(generalPurposeBitFlag | saysUtf8, fileNameRaw, extraFields, false);
  if (entry.isEncrypted()) return { name, problem: 'needs a password. Unpack it and check that.' };
  if (compressionMethod !== STORED && compressionMethod !== DEFLATED)
    return { name, problem: 'is packed in a way that Filigree cannot read. Unpack it and check that.' };
  try {
    const packed = packedBytesOf(zip, entry);
    const isPlain = compressionMethod === STORED || packed.length === 0;
    const bytes = isPlain ? packed : inflateRawSync(packed, { ...inOnePiece(size), maxOutputLength: size + 1 });
    if (bytes.length === size) return { name, bytes };
  } catch {
    // The same as a wrong size.
  }
  return { name, problem: 'is damaged. Ask for the archive again.' };
}

function gzipMembers(bytes: Buffer, archive: Archive): Member[] {
  const { plain, isWhole } = gunzip(bytes, archive.allowance);
  if (!isWhole && plain.length === 0) throw damaged(archive.name, 'gzip');
  spend(archive.allowance, plain.length);
  const members = TAR.test(plain.toString('latin1', 0, BLOCK))
    ? tarMembers(plain, archive)
    : [{ name: nameInGzip(bytes, archive.name), bytes: plain }];
  return isWhole || members.includes(CUT_SHORT) ? members : [...members, CUT_SHORT];
}

/** A log that was cut short is read as far as it goes. */
function gunzip(bytes: Buffer, allowance: Allowance): { plain: Buffer; isWhole: boolean } {
  const maxOutputLength = bytesLeft(allowance) + 1;
  const declared = bytes.length < 4 ? 0 : bytes.readUInt32LE(bytes.length - 4);
  const size = Math.min(Math.max(declared, bytes.length), HIGHEST_RATIO * bytes.length, maxOutputLength);
  for (const finishFlush of [constants.Z_FINISH, constants.Z_SYNC_FLUSH]) {
    try {
      const plain = gunzipSync(bytes, { ...inOnePiece(size), maxOutputLength, finishFlush });
      return { plain, isWhole: finishFlush === constants.Z_FINISH };
    } catch (error) {
      if (error instanceof RangeError) spend(allowance, maxOutputLength);
    }
  }
  return { plain: Buffer.alloc(0), isWhole: false };
}

/** Several pieces would be copied into one, which doubles the memory. */
function inOnePiece(size: number): { chunkSize: number } {
  return { chunkSize: Math.max(constants.Z_MIN_CHUNK, size + 1) };
}

function nameInGzip(bytes: Buffer, archiveName: string): string {
  const own = archiveName.split(/[/\\]| › /).at(-1) ?? '';
  const hasOnlyAName = (bytes[3] & 0b1100) === 0b1000;
  const stored = hasOnlyAName ? bytes.toString('utf8', 10, Math.min(300, bytes.indexOf(0, 10))) : '';
  return /.\.gz$/i.test(own) ? own.slice(0, -3) : stored || own;
}

/** It reads on past the zeros that end a tar, since archives may have been joined. */
function tarMembers(bytes: Buffer, { allowance }: Archive): Member[] {
  const members: Member[] = [];
  let extended: Pax | undefined;
  let at = 0;
  while (at < bytes.length) {
    const header = bytes[at] === 0 ? 'none' : headerAt(bytes, at, extended);
    if (!header) break;
    at += BLOCK;
    if (header === 'none') continue;
    const { type, size = 0 } = header;
    const name = (extended?.path ?? header.path ?? '').replace(/^\.\//, '');
    const body = bytes.subarray(at, at + size);
    at += BLOCK * Math.ceil(size / BLOCK);
    const notes = (): string => body.toString('utf8', 0, MAX_NOTES);
    if (/^(Old)?ExtendedHeader$/.test(type)) extended = Pax.parse(notes(), extended);
    else if (type === 'NextFileHasLongPath') extended = new Pax({ ...extended, path: notes().replace(/\0[^]*/, '') });
    else if (type !== 'NextFileHasLongLinkpath') extended = undefined;
    if (/^(Old|Contiguous)?File$/.test(type)) members.push({ name, bytes: body });
    else if (size > 0 && !/Header$|^NextFile|Dir/.test(type))
      members.push({ name, problem: 'is stored in a way that Filigree cannot read. Unpack it and check that.' });
    countMembers(allowance, /Header$|^NextFile/.test(type) ? 0 : 1);
  }
  return at === bytes.length ? members : [...members, CUT_SHORT];
}

function headerAt(bytes: Buffer, at: number, extended: Pax | undefined): Header | undefined {
  try {
    const header = new Header(bytes, at, extended);
    return header.cksumValid ? header : undefined;
  } catch {
    return undefined;
  }
}

function damaged(name: string, kind: string): FiligreeError {
  return new FiligreeError('unreadable', `${name} is a ${kind} file that is cut short or damaged. Ask for it again.`);
}

/** An archive may hold two files of one name. The second becomes "name (2).txt". */
function withOwnNames(members: readonly Member[]): Member[] {
  const counts = new Map<string, number>();
  return members.map((member) => {
    if (member.name === undefined) return member;
    let { name } = member;
    while (counts.has(name)) {
      const count = (counts.get(member.name) ?? 1) + 1;
      counts.set(member.name, count);
      name = member.name.replace(/(\.[^./]*)?$/, ` (${count})$&`);
    }
    counts.set(name, 1);
    return { ...member, name };
  });
}
