// The two sides of a range, as `git diff` takes it.
import { FiligreeError } from '../core/errors';
import type { Git } from './git';

export interface Sides {
  /** For `git diff`. */
  readonly args: readonly string[];
  readonly after: 'working-tree' | 'index' | 'commit';
  readonly commit?: string;
}

const SHALLOW = 'This clone is shallow: fetch more of its history, with git fetch --unshallow or fetch-depth: 0.';

/**
 * Before the first commit there is nothing, so all of it is new. A commit that a shallow clone lacks is an error
 * instead: taking it for nothing would blame a change for all the old text.
 */
export async function sidesOf(range: string, git: Git): Promise<Sides> {
  const words = range.split(/\s+(?![^{]*\})/).filter(Boolean);
  const revisions = words.filter((word) => !/^--(cached|staged)$/.test(word));
  const isStaged = revisions.length < words.length;
  const [, left, dots, right] = /^(.*?)(\.\.\.?)(.*)$/.exec(revisions[0] ?? '') ?? [];
  const single = /^(.+)\^[!-]$/.exec(revisions[0] ?? '')?.[1];
  const [from, to] = dots ? [left || 'HEAD', right || 'HEAD'] : single ? [`${single}^`, single] : revisions;
  const most = dots || single || isStaged ? 1 : 2;
  if ([from, to].some((name) => name?.startsWith('-')) || revisions.length > most || (isStaged && to))
    throw new FiligreeError('bad-input', `"${range}" is not a range. Try main...HEAD, HEAD~1..HEAD, HEAD or --cached.`);

  const refuse = async (problem: string): Promise<never> => {
    const isShallow = (await git.ask('rev-parse', '--is-shallow-repository')) === 'true';
    throw new FiligreeError('bad-input', `${problem} ${isShallow ? SHALLOW : 'Check the range.'}`);
  };
  const find = (name: string, kind: string): Promise<string | undefined> =>
    git.ask('rev-parse', '--verify', '--quiet', `${name}^{${kind}}`);
  const idOf = async (name: string): Promise<string> =>
    (await find(name, 'commit')) ?? (await find(name, 'tree')) ?? refuse(`There is no commit "${name}" here.`);
  const isNothing = async (name: string): Promise<boolean> => {
    // GitHub and GitLab give zeros for what stood before a branch's first push.
    if (/^0{40,64}$/.test(name)) return true;
    if (await find(name, 'commit')) return false;
    const child = /^(.+)[~^]1?$/.exec(name)?.[1];
    const stored = child && (await git.ask('cat-file', 'commit', `${child}^{commit}`));
    return stored ? !/^tree \S+\nparent /.test(stored) : name === 'HEAD';
  };

  const commit = to === undefined ? undefined : await idOf(to);
  const isFirst = from !== undefined && (await isNothing(from));
  let base = isFirst ? await git.line('hash-object', '-t', 'tree', '--stdin') : from && (await idOf(from));
  if (dots === '...' && base && commit && !isFirst)
    base = (await git.ask('merge-base', base, commit)) ?? (await refuse(`${from} and ${to} share no commit here.`));
  return {
    args: [...(isStaged ? ['--cached'] : []), ...[base, commit].flatMap((id) => id || [])],
    after: commit ? 'commit' : isStaged ? 'index' : 'working-tree',
    commit,
  };
}
