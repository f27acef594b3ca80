// Where prose stands in Markdown and MDX.
import type { Nodes } from 'mdast';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import { blankedOut, holderOf, matchesOf, outside, without } from '../spans';
import { foreignSpans, looksLikeCode } from './foreign';
import { holdsNoProse, htmlProse } from './html';
import { markdownTree } from './markdown-tree';

/** Plain text often holds Markdown's code and links too, but there an indented block may be a paragraph. */
export type Flavour = 'markdown' | 'mdx' | 'plain';

/** Headings are left out, because any page may link to them, and tables, whose cells are labels and values. */
const HOLDS_PROSE = /^(?:root|paragraph|list|listItem|emphasis|strong|footnoteDefinition)$/;
const ADMONITION =
  'note|tip|hint|info|important|warning|caution|danger|attention|error|success|details|admonition|aside';
const IS_ADMONITION = new RegExp(`^(?:${ADMONITION})$`, 'i');

/** What MkDocs, VitePress, MyST, Pandoc and kramdown add. */
const OTHER_DIALECTS = [
  /^[ \t]*(?:::|!!!|\?\?\?|={3} |\/{3}|% |\*\[|-+8<-+).*/gm,
  new RegExp(
    String.raw`^[ \t]*(:{3,})(?!:)[ \t]*(?![ \t]|\{?\.?(?:callout-)?(?:${ADMONITION})\b)\S[^]*?(?:^[ \t]*\1[ \t]*$|(?![^]))`,
    'gim',
  ),
  /^---\r?\n[^]*?\n(?:---|\.\.\.)/g,
];
/** Without a sign of TeX, two dollars in a paragraph are more often prices. */
const FORMULA = /(?<![\\$])\$(?![\s$])(?:[^$\n]|\n(?![ \t]*\r?\n))*(?<!\s)\$(?!\d)/g;
/** Docusaurus allows these, and MDX itself does not. */
const NOT_MDX = /\{#[\w-]+\}|<!--(?:(?!<!--)[^])*?-->/g;
const ENDS_A_SENTENCE = /[\p{L}"”)][.!?。]\s*$/u;

export function markdownProse(text: string, flavour: Flavour): Span[] {
  // The parser would skip a byte-order mark, and count its offsets from there.
  if (text.startsWith('\ufeff'))
    return markdownProse(text.slice(1), flavour).map(({ start, end }) => ({ start: start + 1, end: end + 1 }));
  const [texts, tags, code, paragraphs]: Span[][] = [[], [], [], []];
  const visit = (node: Nodes, isProse: boolean): void => {
    const span = { start: node.position?.start.offset ?? 0, end: node.position?.end.offset ?? 0 };
    const isIndented = node.type === 'code' && /^[ \t]/.test(text[span.start]);
    if (node.type === 'text' && isProse) texts.push(span);
    else if (node.type === 'html') tags.push(span);
    else if (node.type === 'paragraph') paragraphs.push(span);
    else if (isIndented && isProse && flavour === 'plain') texts.push(...indentedProse(text, span));
    else if (/^(?:code|inlineCode|math|inlineMath|yaml|toml)$/.test(node.type)) code.push(span);
    if ('children' in node) for (const child of node.children) visit(child, isProse && holdsProse(node));
  };
  requireShallow(text);
  const tangles = tanglesIn(text);
  const signs = matchesOf(PAIRED_SIGN, text).filter((sign) => holderOf(tangles, sign));
  const extras = flavour === 'mdx' ? matchesOf(NOT_MDX, text) : [];
  visit(parse(blankedOut(text, [...signs, ...extras]), flavour), true);

  const rest = blankedOut(text, code);
  // Tags are nodes of their own, so what lies between two of them takes an HTML parser to tell.
  const betweenTags = htmlProse(blankedOut(text, outside(tags, text.length)));
  return without(texts, [
    ...tangles,
    ...extras,
    ...outside(betweenTags, text.length),
    ...paragraphs.filter(({ start, end }) => looksLikeCode(rest.slice(start, end))),
    ...[...OTHER_DIALECTS, FORMULA].flatMap((pattern) => matchesOf(pattern, rest)),
    ...foreignSpans(rest),
  ]);
}

const PAIRED_SIGN = /[[\]*_]/g;
const MAX_PAIRED_SIGNS = 400;

/** Paragraphs with so many brackets or stars that the parser would take long. They are left as they are. */
function tanglesIn(text: string): Span[] {
  return outside(matchesOf(/\n\s*\n|\n(?=[-*+] \S)/g, text), text.length).filter(
    ({ start, end }) => matchesOf(PAIRED_SIGN, text.slice(start, end)).length > MAX_PAIRED_SIGNS,
  );
}

const TOO_DEEP = /^(?:[ \t]*(?:>|[-*+][ \t]|\d{1,9}[.)][ \t])){50}/m;
const MAX_OPEN_DIRECTIVES = 10;

/** The parser reads a block once more for each block around it. */
function requireShallow(text: string): void {
  if (TOO_DEEP.test(text)) throw new FiligreeError('bad-input', 'The text has lists or quotations nested 50 deep.');
  let open: number[] = [];
  for (const [, colons, name] of text.matchAll(/^[ \t>]*(:{3,})(?:([^\s:{])|[ \t]*$)/gm)) {
    open = name ? [...open, colons.length] : open.filter((length) => length > colons.length);
    if (open.length > MAX_OPEN_DIRECTIVES)
      throw new FiligreeError(
        'bad-input',
        `The text has over ${MAX_OPEN_DIRECTIVES} directives open. Close them with :::.`,
      );
  }
}

function parse(text: string, flavour: Flavour): Nodes {
  if (flavour !== 'mdx') return markdownTree(text, false);
  try {
    return markdownTree(text, true);
  } catch (error) {
    const { line, message } = error as Error & { readonly line?: number };
    const place = line ? ` on line ${line}` : '';
    throw new FiligreeError('bad-input', `The MDX has an error${place}, so its prose cannot be told. ${message}.`);
  }
}

function holdsProse(node: Nodes): boolean {
  if (node.type === 'containerDirective') return IS_ADMONITION.test(node.name);
  if (node.type !== 'mdxJsxFlowElement' && node.type !== 'mdxJsxTextElement') return HOLDS_PROSE.test(node.type);
  const attributes = node.attributes.flatMap((each) =>
    'name' in each && typeof each.value === 'string' ? [[each.name, each.value] as const] : [],
  );
  return !holdsNoProse(node.name ?? '', Object.fromEntries(attributes));
}

/** The paragraphs of a typed essay, which have no Markdown of their own. */
function indentedProse(text: string, { start, end }: Span): Span[] {
  const block = text.slice(start, end);
  return outside(matchesOf(/\n\s*\n/g, block), block.length)
    .map((part) => ({ start: start + part.start, end: start + part.end }))
    .filter((part) => {
      const paragraph = text.slice(part.start, part.end);
      return ENDS_A_SENTENCE.test(paragraph) && !/[`#=]|"""|\]\(/.test(paragraph) && !looksLikeCode(paragraph);
    });
}
