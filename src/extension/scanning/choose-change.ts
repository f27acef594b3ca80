// Which change to check: asked of the user, with what VS Code's own Git extension knows.
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { plural } from '../../core/detection/wording';
import { cancelledError, FiligreeError } from '../../core/errors';
import type { DiffRequest } from '../../sources/changed-files';
import { withoutIcons } from '../notifications';

/** The little that is used of that extension's API, version 1. */
interface GitApi {
  readonly git: { readonly path: string };
  readonly repositories: readonly GitRepository[];
}

interface GitRepository {
  readonly rootUri: vscode.Uri;
  readonly state: { readonly HEAD?: Ref; readonly indexChanges: readonly unknown[] };
  getBranches(query: { remote: boolean; sort: 'committerdate' }): Promise<Ref[]>;
}

interface Ref {
  readonly name?: string;
  readonly remote?: string;
}

export interface ChosenChange {
  readonly diff: DiffRequest;
  /** Such as "the staged changes". */
  readonly name: string;
}

const TITLE = 'Check Changes';

/** `given` is what the Source Control view passes for one of its repositories. */
export async function chooseChange(given: unknown): Promise<ChosenChange> {
  const api = await gitApi();
  const repository = await chooseRepository(api?.repositories ?? [], given);
  const where = { folder: repository.rootUri.fsPath, git: api?.git.path };
  const staged = repository.state.indexChanges.length;
  const { id } = await pick('What is new in which change?', [
    { id: 'working', label: 'Working Tree', description: 'all that is not committed yet, new files too' },
    { id: 'staged', label: 'Staged Changes', description: `what the next commit adds, in ${plural(staged, 'file')}` },
    { id: 'branch', label: 'This Branch…', description: 'what its commits add to another branch' },
  ]);
  if (id === 'working') return { diff: { ...where, range: 'HEAD', withUntracked: true }, name: 'the working tree' };
  if (id === 'staged') return { diff: { ...where, range: '--cached' }, name: 'the staged changes' };
  const own = repository.state.HEAD?.name;
  const base = await chooseBase(repository, own);
  const range = `refs/${base.remote ? 'remotes' : 'heads'}/${base.name}...HEAD`;
  return { diff: { ...where, range }, name: `${own ?? 'this commit'} since ${base.name}` };
}

async function gitApi(): Promise<GitApi | undefined> {
  const extension = vscode.extensions.getExtension<{ enabled: boolean; getAPI(version: 1): GitApi }>('vscode.git');
  const exports = await extension?.activate();
  return exports?.enabled ? exports.getAPI(1) : undefined;
}

async function chooseRepository(repositories: readonly GitRepository[], given: unknown): Promise<GitRepository> {
  if (repositories.length === 0) {
    // A repository's own settings can make git run programs, so Restricted Mode has no Git extension.
    const cure = vscode.workspace.isTrusted ? 'Open a folder that is one.' : 'Trust this folder first.';
    throw new FiligreeError('bad-input', `There is no git repository to check. ${cure}`);
  }
  const root = (given as { rootUri?: vscode.Uri } | undefined)?.rootUri?.toString();
  const known = repositories.find(({ rootUri }) => rootUri.toString() === root || repositories.length === 1);
  const items = repositories.map((repository) => ({
    label: withoutIcons(basename(repository.rootUri.fsPath)),
    description: withoutIcons(repository.rootUri.fsPath),
    repository,
  }));
  return known ?? (await pick('Which repository?', items)).repository;
}

async function chooseBase(repository: GitRepository, own: string | undefined): Promise<Ref> {
  const isUsual = ({ name = '' }: Ref): number => Number(/^(origin\/)?(main|master|trunk|develop)$/.test(name));
  const others = (await repository.getBranches({ remote: true, sort: 'committerdate' }))
    .filter(({ name }) => name && name !== own && !name.endsWith('/HEAD'))
    .sort((a, b) => isUsual(b) - isUsual(a));
  if (others.length === 0) throw new FiligreeError('bad-input', 'There is no other branch to compare this one with.');
  const items = others.map((ref) => ({ label: withoutIcons(ref.name ?? ''), ref }));
  return (await pick('Which branch will it be merged into?', items)).ref;
}

async function pick<T extends { readonly label: string }>(placeHolder: string, items: readonly T[]): Promise<T> {
  const picked = await vscode.window.showQuickPick<T>(items, { title: TITLE, placeHolder });
  if (!picked) throw cancelledError();
  return picked;
}
