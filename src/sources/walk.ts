import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import type { SourceDocument } from './document';

const OWN_IGNORE_FILE = '.filigreeignore';
/** Later files override earlier ones. */
const IGNORE_FILES = [join('.git', 'info', 'exclude'), '.gitignore', '.ignore', OWN_IGNORE_FILE];
const RULE_HOLDERS = /^\.(git|(git|filigree)?ignore)$/i;
const VERSION_CONTROL = ['.git', '.hg', '.svn'];

interface Rules {
  readonly folder: string;
  readonly patterns: Ignore;
}

export interface WalkOptions {
  /** More patterns in .gitignore's syntax, relative to each folder. */
  readonly exclude?: readonly string[];
  /** False also reads the files that ignore files list. */
  readonly honourIgnoreFiles?: boolean;
}

/** The files under `root`, sorted by name. Links are not followed, so a scan cannot loop or leave the folder. */
export async function walk(root: string, options: WalkOptions, signal?: AbortSignal): Promise<SourceDocument[]> {
  const { exclude = [], honourIgnoreFiles = true } = options;
  const rulesIn = async (folder: string): Promise<Rules[]> => (honourIgnoreFiles ? readRules(folder) : []);
  const excluded = rulesFrom(exclude, root);
  const files: SourceDocument[] = [];

  async function visit(folder: string, inherited: readonly Rules[]): Promise<void> {
    signal?.throwIfAborted();
    const entries = await readdir(folder, { withFileTypes: true }).catch(() => undefined);
    // As a file it fails with the reason, so an unreadable folder is not taken for a clean one.
    if (!entries) return void files.push({ origin: { path: folder } });
    const mayHaveRules = entries.some(({ name }) => RULE_HOLDERS.test(name));
    const rules = mayHaveRules ? [...inherited, ...(await rulesIn(resolve(folder)))] : inherited;
    const isIgnored = ignoreTestIn(folder, [...rules, ...excluded]);
    const prefix = join(folder, '_').slice(0, -1);
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = prefix + entry.name;
      if (VERSION_CONTROL.includes(entry.name) || isIgnored(entry.name, entry.isDirectory())) continue;
      if (entry.isDirectory()) await visit(path, rules);
      else if (entry.isFile()) files.push({ origin: { path }, found: true });
    }
  }

  const above = (await Promise.all(foldersAbove(resolve(root)).map(rulesIn))).flat();
  // Naming an ignored folder is a request to read it.
  await visit(root, ignoreTestIn(dirname(resolve(root)), above)(basename(resolve(root)), true) ? [] : above);
  return files;
}

/** For the paths that git gives under `top`. It tracks them, so only .filigreeignore and `exclude` have a say. */
export function ownIgnoreTest(top: string, options: WalkOptions): (path: string) => Promise<boolean> {
  const { exclude = [], honourIgnoreFiles = true } = options;
  const excluded = rulesFrom(exclude, top);
  const known = new Map<string, Rules[]>();
  return async (path) => {
    let [folder, rules]: [string, Rules[]] = [top, []];
    const names = path.split('/');
    for (const [at, name] of names.entries()) {
      rules = known.get(folder) ?? [...rules, ...(honourIgnoreFiles ? await readRules(folder, [OWN_IGNORE_FILE]) : [])];
      known.set(folder, rules);
      if (ignoreTestIn(folder, [...rules, ...excluded])(name, at + 1 < names.length)) return true;
      folder = join(folder, name);
    }
    return false;
  };
}

function rulesFrom(exclude: readonly string[], folder: string): Rules[] {
  const patterns = ignore({ allowRelativePaths: true }).add(exclude);
  return exclude.length > 0 ? [{ folder: resolve(folder), patterns }] : [];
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

async function readRules(folder: string, files: readonly string[] = IGNORE_FILES): Promise<Rules[]> {
  const texts = await Promise.all(files.map((name) => readFile(join(folder, name), 'utf8').catch(() => '')));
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
