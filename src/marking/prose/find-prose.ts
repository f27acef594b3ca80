// Where prose stands in a document. A parser of its format says where text is, and nothing else may change.
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import { decodeFile, type TextSource } from '../../formats/read';
import { requireMarkable, MAX_CHOICES_CHARACTERS, MAX_DOCUMENT_CHARACTERS } from '../limits';
import { blankedOut, outside, without } from '../spans';
import { fixedSpans } from './fixed';
import { htmlProse } from './html';
import { latexProse } from './latex';
import { asciiDocProse, orgProse, restructuredProse, typstProse } from './paragraphs';

export interface ProseSource extends TextSource {
  /** The rest of the document, if the text is a part of it. */
  readonly before?: string;
  readonly after?: string;
  /** Where the text may change, if that is known already. */
  readonly editable?: readonly Span[];
}

interface Dialect {
  /** Matches a file's extension, or VS Code's name for its language. */
  readonly names: RegExp;
  /** Tells it where no name does. */
  readonly signature?: RegExp;
  readonly find: (text: string) => Span[] | Promise<Span[]>;
}

const markdown = (flavour: 'markdown' | 'mdx' | 'plain') => async (text: string) =>
  (await import('./markdown')).markdownProse(text, flavour);

const DIALECTS: readonly Dialect[] = [
  { names: /^(md|markdown|mdown|mkd|mdoc|rmd|qmd|quarto)$/, find: markdown('markdown') },
  { names: /^mdx$/, find: markdown('mdx') },
  {
    names: /^([sx]?html|htm)$/,
    signature: /^\s*<(?:[?!]|(?:html|head|body|meta|p|div|span|article|section|h\d)[\s>])/i,
    find: htmlProse,
  },
  {
    names: /^(tex|ltx|latex)$/,
    signature: /^\\(?:documentclass|(?:sub)*section|chapter|begin\{document\})/m,
    find: latexProse,
  },
  { names: /^(rst|rest|restructuredtext)$/, signature: /^\.\. (?:[\w:-]+::|_.+:)/m, find: restructuredProse },
  { names: /^(adoc|asciidoc)$/, signature: /^\[source[,\]]/m, find: asciiDocProse },
  { names: /^org$/, signature: /^#\+(?:title:|begin_)/im, find: orgProse },
  { names: /^typ(st)?$/, find: typstProse },
];

/** The stretches of the text that other wordings may replace, in order and apart. */
export async function findProse(source: ProseSource): Promise<Span[]> {
  const { text, before = '', after = '', editable } = source;
  if (editable) return withoutFixed(text, editable);
  requireMarkable(before.length + text.length + after.length, 'The document', MAX_DOCUMENT_CHARACTERS);
  const whole = before + text + after;
  const found = withoutFixed(whole, await finderFor({ ...source, text: whole })(whole));
  const around = outside([{ start: before.length, end: before.length + text.length }], whole.length);
  return without(found, around).map(({ start, end }) => ({
    start: start - before.length,
    end: end - before.length,
  }));
}

function withoutFixed(text: string, found: readonly Span[]): Span[] {
  return without(found, fixedSpans(blankedOut(text, outside(found, text.length))));
}

function finderFor({ text, name = '', languageId = '' }: TextSource): Dialect['find'] {
  requireProseFile(name);
  const extension = /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? '';
  const named = [extension, languageId].map((each) => DIALECTS.find(({ names }) => names.test(each)));
  // Markdown quotes the other formats in its fences.
  const head = text.split(/^\s{0,3}```/m, 1)[0];
  const dialect = named[0] ?? named[1] ?? DIALECTS.find(({ signature }) => signature?.test(head));
  return dialect?.find ?? markdown('plain');
}

const PROGRAM_OR_DATA = new RegExp(
  String.raw`\.([cm]?[jt]sx?|py[iwx]?|[ch](pp|xx)?|cc|hh|cu|mm?|cs|fsx?|vb|java|kts?|scala|groovy|gradle|go|rs|rb|php|swift|` +
    String.raw`dart|lua|p[lm]|r|jl|l?hs|mli?|exs?|erl|clj[sc]?|el|lisp|scm|zig|nim|nix|sol|f90|asm|wat|sql|graphql|proto|` +
    String.raw`(ba|z|fi)?sh|ps1|bat|cmd|cmake|mk|tf|s?css|sass|less|vue|svelte|astro|erb|ejs|hbs|njk|j2|jinja2?|pug|` +
    String.raw`sty|cls|bib|ya?ml|toml|ini|cfg|conf|env|properties|lock|json[lc5]?|ndjson|[ct]sv|xml|svg|xlf|pot?|` +
    String.raw`diff|patch|srt|vtt|rtf|eml|mbox)$|(^|[\\/])((make|docker|gem|rake|just)file|cmakelists\.txt|requirements\.txt)$`,
  'i',
);

/** In these, any other word or comma may change what the file does. */
export function requireProseFile(name: string): void {
  if (!PROGRAM_OR_DATA.test(name)) return;
  throw new FiligreeError(
    'bad-input',
    `${name} is a program or data, which other wordings would break. Mark prose, and write code with --strength strong.`,
  );
}

/** For a text that is to be changed and saved, so no byte may be lost. */
export function decodeProse(bytes: Uint8Array, name: string, encoding: string | undefined): string {
  // No encoding takes more than four bytes for a character.
  requireMarkable(bytes.length / 4, name, MAX_CHOICES_CHARACTERS);
  const { text, damaged, encoding: used } = decodeFile(bytes, name, encoding);
  if (damaged)
    throw new FiligreeError('bad-input', `${name} has bytes that are not ${used}, and would be lost. Give --encoding.`);
  requireMarkable(text.length, name, MAX_CHOICES_CHARACTERS);
  return text;
}
