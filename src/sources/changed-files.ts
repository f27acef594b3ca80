// The files that a change in a git repository adds to, each whole, with the lines that are new.
import { lstatSync, realpathSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { MAX_CONTAINER_SIZE } from '../core/limits';
import { addedLinesOf, type FileChange, holdsNoText, parsePatch } from '../formats/patch';
import { type SourceDocument, unreadable } from './document';
import { Git, type Repository } from './git';
import { type Sides, sidesOf } from './git-range';
import { ownIgnoreTest, type WalkOptions } from './walk';

export interface DiffRequest extends Repository {
  readonly range: string;
  /** Files that git does not track yet count as added to the working tree. */
  readonly withUntracked?: boolean;
  /** Paths are given from this folder. They are absolute otherwise. */
  readonly relative?: boolean;
}

/** Whatever the user's settings are, this gives a plain patch of the whole repository. */
const PLAIN = [
  ...['--no-color', '--no-ext-diff', '--no-textconv', '--full-index', '--unified=3', '--submodule=short'],
  ...['--src-prefix=a/', '--dst-prefix=b/', '--find-renames', '-l0', '--diff-filter=d'],
];
const GROUP_BYTES = 2 ** 25;
/** What git holds in place of a file under Git LFS. */
const POINTER = /^(?:version https:\/\/git-lfs\.|oid sha256:[\da-f]{64}\r?$)/;

interface Changed {
  readonly file: FileChange & { readonly path: string };
  /** The new version first, unless it is on disk. */
  readonly blobs: readonly ({ readonly id: string; readonly size: number } | undefined)[];
}

/** `only` holds files and folders. They are picked after git has looked at the whole change, so that it sees renames. */
export async function changedFiles(
  request: DiffRequest,
  only: readonly string[],
  options: WalkOptions,
  signal?: AbortSignal,
): Promise<{ count: number; groups: AsyncIterable<SourceDocument[]> }> {
  const top = await topOf(request, signal);
  const git = new Git({ ...request, folder: top }, signal);
  const sides = await sidesOf(request.range, git);
  const [isPicked, isIgnored] = [pickTest(only, request.folder, top), ownIgnoreTest(top, options)];
  const files: Changed['file'][] = [];
  for (const { path, ...file } of await filesIn(git, sides, request, top)) {
    const adds = file.isBinary || file.isUnmerged || file.lines.some(({ kind }) => kind === 'added');
    if (path && adds && !holdsNoText(file) && isPicked(path) && !(await isIgnored(path))) files.push({ ...file, path });
  }

  // While a merge is under way, what the other branch brings is old too.
  const isMerging = sides.after !== 'commit' && (await git.ask('rev-parse', '--verify', '--quiet', 'MERGE_HEAD'));
  const names = files.map(({ path, before = '', after = '' }) => [
    sides.after === 'working-tree' ? '' : after,
    before,
    isMerging && !/[\r\n]/.test(path) ? `MERGE_HEAD:${path}` : '',
  ]);
  const found = await git.find(names.flat());
  const changed = files.map((file, at) => ({ file, blobs: found.slice(3 * at, 3 * at + 3) }));
  const pathOf = (path: string): string =>
    request.relative ? relative(request.folder, join(top, path)) : join(top, path);

  async function* groups(): AsyncGenerator<SourceDocument[]> {
    for (const group of inGroups(changed)) {
      const contents = new Map<string, Buffer>();
      const wanted = group.flatMap(({ blobs }) =>
        blobs.flatMap((blob) => (blob && blob.size <= MAX_CONTAINER_SIZE ? [blob.id] : [])),
      );
      // The versions of one large file may not fit into one answer.
      for (const ids of group.length === 1 ? wanted.map((id) => [id]) : [wanted])
        for (const [id, bytes] of await git.read(ids)) contents.set(id, bytes);
      yield group.map((each) => documentOf(each, pathOf(each.file.path), sides, contents));
    }
  }
  return { count: changed.length, groups: groups() };
}

/** As the user's own path to it goes, which may lead through a link. */
async function topOf(repository: Repository, signal: AbortSignal | undefined): Promise<string> {
  const top = await new Git(repository, signal).line('rev-parse', '--show-toplevel');
  return resolve(repository.folder, relative(realpathSync(repository.folder), top));
}

async function filesIn(git: Git, sides: Sides, request: DiffRequest, top: string): Promise<readonly FileChange[]> {
  const { files } = parsePatch((await git.run(['diff', ...PLAIN, ...sides.args, '--'])).toString('latin1'));
  if (!request.withUntracked || sides.after !== 'working-tree') return files;
  const untracked = (await git.line('ls-files', '--others', '--exclude-standard', '-z'))
    .split('\0')
    .filter((path) => lstatSync(join(top, path), { throwIfNoEntry: false })?.isFile());
  return [...files, ...untracked.map((path): FileChange => ({ path, isBinary: true, lines: [] }))];
}

function pickTest(only: readonly string[], folder: string, top: string): (path: string) => boolean {
  const picked = new Set(only.map((path) => relative(top, resolve(folder, path)).replaceAll(sep, '/')));
  if (only.length === 0 || [...picked].some((path) => !isAbsolute(path) && /^(\.\.\/?)*$/.test(path)))
    return () => true;
  return (path) => path.split('/').some((_, at, names) => picked.has(names.slice(0, at + 1).join('/')));
}

function* inGroups(changed: readonly Changed[]): Generator<Changed[]> {
  let [group, bytes]: [Changed[], number] = [[], 0];
  for (const each of changed) {
    const size = each.blobs.reduce((total, blob) => total + (blob?.size ?? 0), 0);
    if (group.length > 0 && bytes + size > GROUP_BYTES) {
      yield group;
      [group, bytes] = [[], 0];
    }
    group.push(each);
    bytes += size;
  }
  if (group.length > 0) yield group;
}

function documentOf(
  { file, blobs }: Changed,
  path: string,
  sides: Sides,
  contents: ReadonlyMap<string, Buffer>,
): SourceDocument {
  const origin = { path, commit: sides.commit, blobs: { before: blobs[1]?.id, after: blobs[0]?.id } };
  if (file.isUnmerged) return unreadable(origin, 'has a conflict. Resolve it first.');
  const [bytes, ...earlier] = blobs.map((blob) => blob && contents.get(blob.id));
  const isPointer =
    file.lines.some(({ kind, text }) => kind === 'added' && POINTER.test(text)) && file.lines.length < 9;
  const added = file.isBinary || isPointer ? undefined : addedLinesOf(file);
  const change = { added, earlier: earlier.flatMap((version) => (version ? [version] : [])) };
  if (sides.after === 'working-tree') return { origin, found: true, change };
  if (bytes && !isPointer) return { origin, found: true, change, content: { bytes } };
  if (isPointer) return unreadable(origin, 'is kept by Git LFS. Check the file itself.');
  return unreadable(origin, blobs[0] ? 'is over the limit of 256 MB.' : 'is missing from this clone. Fetch it.');
}
