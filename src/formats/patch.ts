// Unified diffs, as git and diff -u write them.
import type { LineRange } from '../core/text/lines';

export interface Patch {
  readonly files: readonly FileChange[];
  /** All that is no part of a file's change, such as a commit's message. Other lines are left empty. */
  readonly rest: string;
}

export interface FileChange {
  /** Absent if the file is deleted. */
  path?: string;
  commit?: string;
  mode?: string;
  /** Git's ids of the contents, where the file has any. */
  before?: string;
  after?: string;
  /** Its lines are not shown. */
  isBinary?: true;
  /** A merge has left it in conflict. */
  isUnmerged?: true;
  readonly lines: PatchLine[];
}

export interface PatchLine {
  readonly kind: 'added' | 'removed' | 'kept';
  /** In the new file, from 1. A removed line has the number of the one that follows it. */
  readonly number: number;
  readonly text: string;
}

const HUNK = /^(@@+) -\d+(?:,(\d+))? (?:-\S+ )*\+(\d+)(?:,(\d+))? @@/;
const GIT_HEADER =
  /^(?:index ([\da-f,]+)\.\.([\da-f]+)(?: (\d+))?|(old|new|deleted)(?: file)? mode (\d+).*|(?:rename|copy) (from|to) (.*)|(?:dis)?similarity index .*|mode .*)$/;

/** It asks for no valid patch. A line that does not fit goes to `rest`, so that none is lost. */
export function parsePatch(text: string): Patch {
  const lines = text.split('\n');
  const files: FileChange[] = [];
  const rest: string[] = [];
  let [file, commit]: [FileChange?, string?] = [];
  let isGitHeader = false;
  const begin = (change: Partial<FileChange>): FileChange => files[files.push({ commit, lines: [], ...change }) - 1];
  const lineAt = (at: number): string => lines[at]?.replace(/\r$/, '') ?? '';

  for (let at = 0; at < lines.length; at++) {
    const line = lineAt(at);
    let found: RegExpExecArray | null;
    if ((found = /^diff --(git|cc|combined) (.+)/.exec(line))) {
      file = begin(found[1] === 'git' ? { path: pathInHeader(found[2]) } : { path: unquote(found[2]) });
      isGitHeader = true;
    } else if (file && isGitHeader && (found = GIT_HEADER.exec(line))) {
      Object.assign(file, headerFields(found));
    } else if (line.startsWith('--- ') && lineAt(at + 1).startsWith('+++ ')) {
      const path = pathAfter(line.slice(4), lineAt(++at).slice(4));
      if (file && isGitHeader) file.path = path && (file.path ?? path);
      else file = begin({ path });
      isGitHeader = false;
    } else if (file && (found = HUNK.exec(line))) {
      at = readHunk(lines, at + 1, found, file.lines) - 1;
    } else if ((found = /^(?:Binary files (?:(.*) and (.*) )?differ|GIT binary patch)$/.exec(line))) {
      if (!file || !isGitHeader) file = begin({ path: pathAfter(found[1] ?? '', found[2] ?? '') });
      file.isBinary = true;
      while (
        line.startsWith('GIT') &&
        /^(?:(?:literal|delta) \d+|[A-Za-z]\S{5,}|)$/.test(lineAt(at + 1)) &&
        at < lines.length
      )
        at++;
      isGitHeader = false;
    } else if ((found = /^\* Unmerged path (.*)/.exec(line))) {
      begin({ path: unquote(found[1]), isUnmerged: true });
    } else if (!/^(?:diff |Index: |={20,}$|Only in |\\ )/.test(line)) {
      commit = /^(?:From|commit) ([\da-f]{40,64})/.exec(line)?.[1] ?? commit;
      isGitHeader = false;
      rest[at] = line;
    }
  }
  return { files, rest: rest.join('\n') };
}

function headerFields([, before, after, mode, age, ownMode, side, name]: RegExpExecArray): Partial<FileChange> {
  const idOf = (id: string): string | undefined => (/^0+$/.test(id) ? undefined : id);
  if (after) return { before: idOf(before.split(',')[0]), after: idOf(after), ...(mode && { mode }) };
  if (age === 'deleted') return { path: undefined };
  if (age === 'new') return { mode: ownMode };
  return side === 'to' ? { path: unquote(name) } : {};
}

/** Returns where the hunk ends. A merge has a column of signs for each parent, and adds only what none of them had. */
function readHunk(lines: readonly string[], from: number, header: RegExpExecArray, into: PatchLine[]): number {
  const width = header[1].length - 1;
  let [oldLeft, number, newLeft] = [header[2], header[3], header[4]].map((digits = '1') => Number(digits));
  let at = from;
  for (; at < lines.length && (oldLeft > 0 || newLeft > 0); at++) {
    if (lines[at].startsWith('\\')) continue;
    // Mail programs and editors drop the space of an empty line.
    const signs = lines[at].slice(0, width).replace('\r', '').padEnd(width);
    if (/[^-+ ]/.test(signs)) break;
    const kind = signs.includes('-') ? 'removed' : signs.includes(' ') ? 'kept' : 'added';
    into.push({ kind, number, text: lines[at].slice(width) });
    if (signs[0] === (kind === 'removed' ? '-' : ' ')) oldLeft--;
    if (kind !== 'removed') [number, newLeft] = [number + 1, newLeft - 1];
  }
  return at;
}

/** Names may hold spaces, but both are equally long. A rename has lines of its own. */
function pathInHeader(names: string): string {
  const middle = names.length >> 1;
  const [before, after] = [unquote(names.slice(0, middle)), unquote(names.slice(middle + 1))];
  return before === after ? after : after.replace(/^[^/]*\//, '');
}

function pathAfter(oldName: string, newName: string): string | undefined {
  // A date may follow a tab.
  const [before, after] = [oldName, newName].map((name) => unquote(name.split('\t')[0]));
  if (after === '/dev/null') return undefined;
  return /^(?:a\/|\/dev\/null$)/.test(before) ? after.replace(/^b\//, '') : after;
}

const ESCAPED: Readonly<Record<string, string>> = { a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' };

/** Git writes an odd name as C writes a string. */
function unquote(name: string): string {
  if (!/^".*"$/.test(name)) return name;
  const bytes = Buffer.from(name.slice(1, -1))
    .toString('latin1')
    .replace(/\\(?:([0-7]{3})|(.))/g, (_, octal: string, letter: string) =>
      octal ? String.fromCharCode(parseInt(octal, 8)) : (ESCAPED[letter] ?? letter),
    );
  return Buffer.from(bytes, 'latin1').toString();
}

/** A link, or another repository. */
export function holdsNoText({ mode }: FileChange): boolean {
  return mode === '120000' || mode === '160000';
}

export function addedLinesOf({ lines }: FileChange): LineRange[] {
  const ranges: { line: number; endLine: number }[] = [];
  for (const { kind, number } of lines) {
    if (kind !== 'added') continue;
    const last = ranges.at(-1);
    if (last?.endLine === number - 1) last.endLine = number;
    else ranges.push({ line: number, endLine: number });
  }
  return ranges;
}
