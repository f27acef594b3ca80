import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import type { FileJob } from './scan-protocol';

/** Later files override earlier ones. */
const IGNORE_FILES = [join('.git', 'info', 'exclude'), '.gitignore', '.ignore', '.filigreeignore'];
const VERSION_CONTROL = ['.git', '.hg', '.svn'];

interface Rules {
  readonly folder: string;
  readonly patterns: Ignore;
}

export interface WalkOptions {
  readonly exclude?: readonly string[];
  readonly honourIgnoreFiles?: boolean;
}

/** The files under `root`, sorted by name. Links are not followed, so a scan cannot loop or leave the folder. */
export async function walk(root: string, options: WalkOptions, signal?: AbortSignal): Promise<FileJob[]> {
  const { exclude = [], honourIgnoreFiles = true } = options;
  const rulesIn = async (folder: string): Promise<Rules[]> => (honourIgnoreFiles ? readRules(folder) : []);
  const excluded: Rules = { folder: resolve(root), patterns: ignore({ allowRelativePaths: true }).add(exclude) };
  const jobs: FileJob[] = [];

  async function visit(folder: string, inherited: readonly Rules[]): Promise<void> {
    signal?.throwIfAborted();
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => undefined);
    // As a job it fails with the reason, so an unreadable folder is not taken for a clean one.
    if (!entries) return void jobs.push({ path: folder });
    const rules = [...inherited, ...(await rulesIn(resolve(folder)))];
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(folder, entry.name);
      if (VERSION_CONTROL.includes(entry.name) || isIgnored(path, entry.isDirectory(), [...rules, excluded])) continue;
      if (entry.isDirectory()) await visit(path, rules);
      else if (entry.isFile()) jobs.push({ path, found: true });
    }
  }

  const above = (await Promise.all(foldersAbove(resolve(root)).map(rulesIn))).flat();
  // Naming an ignored folder is a request to read it.
  await visit(root, isIgnored(root, true, above) ? [] : above);
  return jobs;
}

/** The folders from the top of the repository down to the parent of `folder`. None outside a repository. */
function foldersAbove(folder: string): string[] {
  const above: string[] = [];
  for (let current = folder; !existsSync(join(current, '.git')); current = dirname(current)) {
    if (dirname(current) === current) return [];
    above.unshift(dirname(current));
  }
  return above;
}

async function readRules(folder: string): Promise<Rules[]> {
  const texts = await Promise.all(IGNORE_FILES.map((name) => readFile(join(folder, name), 'utf8').catch(() => '')));
  if (texts.every((text) => text === '')) return [];
  const patterns = ignore({ ignorecase: process.platform !== 'linux', allowRelativePaths: true });
  return [{ folder, patterns: texts.reduce((all, text) => all.add(text), patterns) }];
}

/** As in git, the deepest rule that has an opinion decides. */
function isIgnored(path: string, isFolder: boolean, rules: readonly Rules[]): boolean {
  for (const { folder, patterns } of rules.toReversed()) {
    const { ignored, unignored } = patterns.test(relative(folder, path).replaceAll(sep, '/') + (isFolder ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}
