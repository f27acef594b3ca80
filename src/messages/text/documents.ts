import { Parser } from 'htmlparser2';
import MarkdownIt from 'markdown-it';
import { FiligreeError } from '../../core/errors';
import { once } from '../../core/once';
import type { TextRange } from './edits';
import { inlinePlaces } from './inline';

const FRONT_MATTER = /^\ufeff?(?:(---|\+\+\+)[ \t]*\r?\n[^]*?\n(?:\1|\.\.\.)[ \t]*(?=\r?\n|$))?/;
const SENTENCE_END = /[.!?。！？]["'”’」]?$/;

const blockParser = once(() => new MarkdownIt({ html: true }).disable('inline'));

/** Headings are left alone, because links to them are made from their text, and so are tables, which are aligned. */
export function markdownPlaces(text: string): number[] {
  return blocksOf(text).flatMap((block) => (block.type === 'paragraph_open' ? inlinePlaces(text, block) : []));
}

/** Plain text often holds Markdown's code and links too, but there an indented block may be a paragraph. */
export function plainPlaces(text: string): number[] {
  return blocksOf(text)
    .flatMap((block) => {
      if (block.type === 'code_block') return indentedParagraphs(text, block);
      return block.type === 'paragraph_open' ? [block] : [];
    })
    .flatMap((paragraph) => inlinePlaces(text, paragraph));
}

function indentedParagraphs(text: string, { start, end }: TextRange): TextRange[] {
  let next = start;
  return text
    .slice(start, end)
    .split(/(\n[^\S\n]*\n)/)
    .flatMap((part) => {
      next += part.length;
      return SENTENCE_END.test(part.trimEnd()) ? [{ start: next - part.length, end: next }] : [];
    });
}

function blocksOf(text: string): (TextRange & { readonly type: string })[] {
  const offset = (FRONT_MATTER.exec(text) as RegExpExecArray)[0].length;
  const body = text.slice(offset);
  const lineStarts = [0, ...Array.from(body.matchAll(/\r\n?|\n/g), ({ index, 0: ending }) => index + ending.length)];
  const startOf = (line: number): number => offset + (lineStarts[line] ?? body.length);
  return blockParser()
    .parse(body, {})
    .flatMap(({ type, map }) => (map ? [{ type, start: startOf(map[0]), end: startOf(map[1]) }] : []));
}

/** Their text is code, or a value that a program reads. */
const VERBATIM = new Set(
  'script style pre code kbd samp tt var xmp textarea select datalist title svg math'.split(' '),
);
/** The parser's time for each tag grows with the depth. */
const MAX_DEPTH = 1000;

/** A browser would show the carriers as letters of that encoding. */
const OTHER_CHARSET = /<meta\s[^>]*charset\s*=\s*["']?(?!utf)\w/i;

export function htmlPlaces(text: string): number[] {
  if (OTHER_CHARSET.test(text.slice(0, 2000))) return [];
  const textNodes: TextRange[] = [];
  let [depth, verbatim] = [0, 0];
  const parser: Parser = new Parser(
    {
      onopentagname(name) {
        verbatim += Number(VERBATIM.has(name));
        if (++depth <= MAX_DEPTH) return;
        throw new FiligreeError('bad-input', `The HTML is nested over ${MAX_DEPTH} deep. Close its open tags.`);
      },
      onclosetag(name) {
        verbatim -= Number(VERBATIM.has(name));
        depth--;
      },
      ontext(content) {
        if (verbatim === 0) textNodes.push({ start: parser.endIndex + 1 - content.length, end: parser.endIndex + 1 });
      },
    },
    { decodeEntities: false },
  );
  parser.end(text);
  return textNodes.flatMap((node) => inlinePlaces(text, node));
}
