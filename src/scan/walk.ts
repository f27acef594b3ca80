import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import type { FileJob } from './scan-protocol';

/** Later files override earlier ones. */
const IGNORE_FILES = [join('.git', 'info', 'exclude'), '.gitignore', '.ignore', '.filigreeignore'];
const RULE_HOLDERS = /^\.(git|(git|filigree)?ignore)$/i;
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
  const patterns = ignore({ allowRelativePaths: true }).add(exclude);
  const excluded: Rules[] = exclude.length > 0 ? [{ folder: resolve(root), patterns }] : [];
  const jobs: FileJob[] = [];

  async function visit(folder: string, inherited: readonly Rules[]): Promise<void> {
    signal?.throwIfAborted();
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => undefined);
    // As a job it fails with the reason, so an unreadable folder is not taken for a clean one.
    if (!entries) return void jobs.push({ path: folder });
    const mayHaveRules = entries.some(({ name }) => RULE_HOLDERS.test(name));
    const rules = mayHaveRules ? [...inherited, ...(await rulesIn(resolve(folder)))] : inherited;
    const isIgnored = ignoreTestIn(folder, [...rules, ...excluded]);
    const prefix = join(folder, '_').slice(0, -1);
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = prefix + entry.name;
      if (VERSION_CONTROL.includes(entry.name) || isIgnored(entry.name, entry.isDirectory())) continue;
      if (entry.isDirectory()) await visit(path, rules);
      else if (entry.isFile()) jobs.push({ path, found: true });
    }
  }

  const above = (await Promise.all(foldersAbove(resolve(root)).map(rulesIn))).flat();
  // Naming an ignored folder is a request to read it.
  await visit(root, ignoreTestIn(dirname(resolve(root)), above)(basename(resolve(root)), true) ? [] : above);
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

/** Tests the names in one folder. As in git, the deepest rule that has an opinion decides. */
function ignoreTestIn(folder: string, rules: readonly Rules[]): (name: string, isFolder: boolean) => boolean {
  const deepestFirst = rules.toReversed().map(({ patterns, folder: base }) => {
    const prefix = join(relative(base, folder), '_').slice(0, -1).replaceAll(sep, '/');
    return { patterns, prefix };
  });
  return (name, isFolder) => {
    for (const { patterns, prefix } of deepestFirst) {
      const { ignored, unignored } = patterns.test(prefix + name + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  };
}
