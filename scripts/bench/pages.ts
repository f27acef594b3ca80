// Whether Mark Text leaves real pages and Word files whole.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Parser } from 'htmlparser2';
import MarkdownIt, { type Token } from 'markdown-it';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { frontmatterFromMarkdown } from 'mdast-util-frontmatter';
import { gfmFromMarkdown } from 'mdast-util-gfm';
import { mdxFromMarkdown } from 'mdast-util-mdx';
import { frontmatter } from 'micromark-extension-frontmatter';
import { gfm } from 'micromark-extension-gfm';
import { mdxjs } from 'micromark-extension-mdxjs';
import { parsers } from 'prettier/plugins/markdown';
import { extract } from 'tar';
import { createRandom } from '../../src/core/random/uniform';
import { sum } from '../../src/core/stats/sum';
import { openWordFile } from '../../src/marking/word/word-file';
import { CACHE, findOnPath, ROOT, run, say } from '../lib/shell';
import { type Reword, withEveryWordChanged } from './every-word';
import { printTable } from './figures';

/** No package that Filigree uses has pages in MDX. */
const MDX_PACKAGES = ['ai@6.0.347', 'create-docusaurus@3.10.2'];
const PAGES = { md: 130, mdx: 70 };
const WORD_FILES = 10;

export function benchPages(): Promise<void> {
  return withEveryWordChanged(async (reword) => {
    const rows = [];
    for (const [kind, paths] of Object.entries(realPages())) {
      const results: (Comparison & { changes: number })[] = [];
      for (const path of paths) {
        const text = readFileSync(path, 'utf8');
        const marked = await reword({ text, name: path });
        const result = { changes: marked.changes.length, ...(await comparePages(text, marked.text, kind)) };
        if (!result.isSame) say(`The tree of ${path} differs.`);
        results.push(result);
      }
      const total = (name: keyof (typeof results)[0]): number => sum(results.map((result) => Number(result[name])));
      rows.push([kind, paths.length, total('changes'), total('isSame'), total('links'), total('dead')]);
    }
    printTable(
      'Mark Text, with a change for every word',
      ['Kind', 'Pages', 'Changes', 'Same tree', 'Links', 'Died'],
      rows,
    );
  });
}

export function realPages(): Record<keyof typeof PAGES, string[]> {
  const folder = join(CACHE, 'bench', 'mdx');
  for (const name of MDX_PACKAGES.filter((each) => !existsSync(join(folder, each)))) {
    mkdirSync(folder, { recursive: true });
    run('npm', ['pack', '--silent', name], { cwd: folder, stdio: 'ignore' });
    mkdirSync(join(folder, name));
    extract({ file: join(folder, `${name.replace('@', '-')}.tgz`), cwd: join(folder, name), sync: true });
  }
  const sample = (root: string, kind: keyof typeof PAGES): string[] => {
    const random = createRandom(kind);
    return readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((path) => path.endsWith(`.${kind}`) && !/licen[cs]e|change|history/i.test(basename(path)))
      .sort()
      .map((path) => ({ path: join(root, path), order: random() }))
      .filter(({ path }) => readFileSync(path).length > 1500 && readFileSync(path).length < 40_000)
      .sort((a, b) => a.order - b.order)
      .slice(0, PAGES[kind])
      .map(({ path }) => path);
  };
  return { md: sample(join(ROOT, 'node_modules'), 'md'), mdx: sample(folder, 'mdx') };
}

interface TreeNode {
  readonly type: string;
  readonly children?: readonly TreeNode[];
}

interface Comparison {
  readonly isSame: boolean;
  readonly links: number;
  readonly dead: number;
}

/** Prettier's parser and markdown-it are not the one that Mark Text asks. Today's MDX has no other parser than its own. */
export async function comparePages(before: string, after: string, kind: string): Promise<Comparison> {
  const treeOf = async (text: string): Promise<TreeNode> =>
    kind === 'md'
      ? ((await parsers.markdown.parse(text, {} as never)) as TreeNode)
      : fromMarkdown(text.replaceAll('{#', '\\{#'), {
          extensions: [mdxjs(), gfm(), frontmatter()],
          mdastExtensions: [mdxFromMarkdown(), gfmFromMarkdown(), frontmatterFromMarkdown()],
        });
  const [old, now] = await Promise.all(
    [before, after].map(async (text) => {
      const tokens = new MarkdownIt({ html: true, linkify: true }).parse(text, {});
      const tree = await treeOf(text);
      const inline = tokens.flatMap(({ children }) => children ?? []);
      const links = inline.flatMap((token) => token.attrGet('href') ?? token.attrGet('src') ?? []);
      const anchors = tokens.filter((_, at) => tokens[at - 1]?.type === 'heading_open').map(anchorOf);
      const shape = JSON.stringify([shapeOf(tree, false), tokens.map(({ type }) => type)], withoutOffsets);
      return { shape, links, anchors };
    }),
  );
  const isAlive = (link: string): boolean =>
    now.links.includes(link) && (!old.anchors.includes(link) || now.anchors.includes(link));
  return {
    isSame: old.shape === now.shape,
    links: old.links.length,
    dead: old.links.filter((l) => !isAlive(l)).length,
  };
}

function anchorOf({ content }: Token): string {
  return `#${content.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, '')}`.replaceAll(' ', '-');
}

/** Under `data`, a script stands once more as a tree with offsets. */
function withoutOffsets(name: string, value: unknown): unknown {
  return name === 'position' || name === 'data' ? undefined : value;
}

/** All of the tree but the words of its paragraphs. Those of headings, links and quotations count. */
function shapeOf({ children, ...node }: TreeNode, isFixed: boolean): unknown {
  if (node.type === 'text' && !isFixed) return 'text';
  const holdsFixed = isFixed || /heading|link|blockquote|table/i.test(node.type);
  return [node, children?.map((child) => shapeOf(child, holdsFixed))];
}

/** A comment, tracked changes and a footnote, as pandoc takes them. Its table of contents is a field. */
const REVIEWED = `

The plan was [quite]{.insertion author="A" date="2024-01-01T00:00:00Z"} good and [very]{.deletion author="A"
date="2024-01-01T00:00:00Z"} cheap, so [Is it?]{.comment-start id="1" author="B" date="2024-01-01T00:00:00Z"}we took
it[]{.comment-end id="1"} at once.^[A note on the plan.]
`;

export async function benchWordFiles(): Promise<void> {
  if (!findOnPath('pandoc') || !findOnPath('soffice')) return say('Word files need pandoc and soffice.');
  const folder = mkdtempSync(join(tmpdir(), 'filigree-word-'));
  const convert = (format: string, from: string, to: string): void => {
    const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`;
    const files = readdirSync(join(folder, from)).filter((name) => name.endsWith('.docx'));
    const args = [profile, '--headless', '--convert-to', format, '--outdir', join(folder, to), ...files];
    run('soffice', args, { cwd: join(folder, from), stdio: 'ignore' });
  };
  try {
    mkdirSync(join(folder, 'pandoc'));
    for (const [at, path] of realPages().md.slice(0, WORD_FILES).entries()) {
      // Pandoc would fetch the pictures.
      const input = readFileSync(path, 'utf8').replaceAll('![', '[') + REVIEWED;
      const args = [
        '--quiet',
        '--toc',
        '-f',
        'markdown-yaml_metadata_block',
        '-o',
        join(folder, 'pandoc', `${at}.docx`),
      ];
      run('pandoc', args, { input, stdio: 'pipe' });
    }
    convert('docx', 'pandoc', 'LibreOffice');
    const rows = [];
    for (const maker of ['pandoc', 'LibreOffice']) {
      const changes = await withEveryWordChanged((reword) => markCopies(join(folder, maker), reword));
      convert('fodt', maker, `${maker}-read`);
      const shapeAt = (name: string): string => structureOf(readFileSync(join(folder, `${maker}-read`, name), 'utf8'));
      const same = changes.filter((_, at) => shapeAt(`${at}.fodt`) === shapeAt(`${at}.marked.fodt`));
      rows.push([maker, changes.length, sum(changes), same.length]);
    }
    printTable('Word files', ['Made by', 'Files', 'Changes', 'Same structure in LibreOffice'], rows);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function markCopies(folder: string, reword: Reword): Promise<number[]> {
  const counts = [];
  for (let at = 0; at < WORD_FILES; at++) {
    const file = await openWordFile(readFileSync(join(folder, `${at}.docx`)), `${at}.docx`);
    const { text, changes } = await reword({ text: file.text, editable: file.editable });
    const copy = file.withChanges(changes);
    if ((await openWordFile(copy, 'The copy')).text !== text)
      throw new Error(`The copy of ${at}.docx has other words.`);
    writeFileSync(join(folder, `${at}.marked.docx`), copy);
    counts.push(changes.length);
  }
  return counts;
}

/** The body's elements with their styles, and the text of all but plain paragraphs. Where pages break is left out. */
function structureOf(xml: string): string {
  const [seen, open]: string[][] = [[], []];
  new Parser(
    {
      onopentag(name, attributes) {
        open.push(name);
        if (!/soft-page-break|^text:s$/.test(name))
          seen.push(name, attributes['text:style-name'], attributes['xlink:href']);
      },
      onclosetag: () => void open.pop(),
      ontext: (text) =>
        void (open.some((name) => /:(h|a|note|annotation|table|deletion)$/.test(name)) && seen.push(text)),
    },
    { xmlMode: true },
  ).end(xml.slice(xml.indexOf('<office:body>')));
  return seen.join('');
}
