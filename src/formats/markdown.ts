import type { SyntaxNodeRef } from '@lezer/common';
import { parser as commonMark } from '@lezer/markdown';
import { MappedText, TextBuilder } from '../core/text/mapped-text';
import type { FileContext } from './format';
import { readHtml } from './html';

// A paragraph is parsed without its list item, so its indent must not make code of it.
const parser = commonMark.configure({ remove: ['IndentedCode'] });

/** A link, a tag, an entity or an escape. Emphasis and headings put no word in the way, and a model writes them too. */
const HAS_MARKUP = /\][([:]|\[\^|<[a-zA-Z!/]|&#?\w+;|\\[^\w\s]/;
const BLOCK_EDGE = /^[ \t>]{0,40}(`{3,}|~{3,})([^\n]*)|^(?!(?<=\r)\n)[ \t]*\r?$/gm;
/** Some runs of brackets take the parser a time that grows with the square of their length. */
const MAX_PARAGRAPH = 5000;

/** A keystroke changes one section. V8 hashes strings this long by their length alone, so the others are found quickly. */
const SECTION_LENGTH = 2 ** 14;

/** A fence is the marks that opened a block of code. */
interface Section {
  readonly read: MappedText;
  readonly fenceBefore: string | undefined;
  readonly fenceAfter: string | undefined;
}

/** Takes out link targets and inline HTML. Only paragraphs with a sign of those are parsed, which keeps typing quick. */
export function readMarkdown(source: string, { memory }: FileContext): MappedText {
  if (!memory && !HAS_MARKUP.test(source)) return MappedText.over(source);
  const parts: [MappedText, offset: number][] = [];
  for (let start = 0, fence: string | undefined; start < source.length;) {
    const text = source.slice(start, endOfSection(source, start));
    let section = memory?.recall(text) as Section | undefined;
    // What is kept is read from a copy, since a slice would keep its whole document alive.
    if (!section || section.fenceBefore !== fence) section = readSection(memory ? ` ${text}`.slice(1) : text, fence);
    memory?.keep(text, section);
    parts.push([section.read, start]);
    start += text.length;
    fence = section.fenceAfter;
  }
  return MappedText.joined(parts);
}

/** At a blank line if one is near, and otherwise at a line's end. */
function endOfSection(source: string, start: number): number {
  const least = start + SECTION_LENGTH;
  const blank = source.slice(least, least + SECTION_LENGTH).search(/\n\r?\n/);
  return blank >= 0 ? least + blank + 1 : source.indexOf('\n', least) + 1 || source.length;
}

function readSection(source: string, fenceBefore: string | undefined): Section {
  const builder = new TextBuilder(source);
  let start = 0;
  let fence = fenceBefore;
  const readUpTo = (end: number): void => {
    while (start < end) {
      const cut = end - start <= MAX_PARAGRAPH ? end : cutBefore(source, start, start + MAX_PARAGRAPH);
      const paragraph = source.slice(start, cut);
      if (fence === undefined && HAS_MARKUP.test(paragraph)) builder.include(readParagraph(paragraph), start);
      else builder.copy(start, cut);
      start = cut;
    }
  };
  for (const { index, 1: marks, 2: info } of source.matchAll(BLOCK_EDGE)) {
    readUpTo(index);
    if (!marks || info.includes('`')) continue;
    if (fence === undefined) fence = marks;
    else if (marks.startsWith(fence) && info.trim() === '') {
      readUpTo(Math.min(source.length, source.indexOf(marks, index) + marks.length));
      fence = undefined;
    }
  }
  readUpTo(source.length);
  return { read: builder.finish(), fenceBefore, fenceAfter: fence };
}

function cutBefore(source: string, start: number, limit: number): number {
  return start + (source.slice(start, limit).lastIndexOf('\n') + 1 || limit - start);
}

function readParagraph(source: string): MappedText {
  const builder = new TextBuilder(source);
  let at = 0;
  const replace = (from: number, to: number, text?: MappedText): false => {
    builder.copy(at, Math.max(at, from));
    if (text) builder.include(text, from);
    at = Math.max(at, to);
    return false;
  };
  const enter = ({ name, from, to, node }: SyntaxNodeRef): boolean => {
    const text = (): string => source.slice(from, to);
    // The rest of a link, after its words, is passed over when its closing bracket is reached.
    if (from < at) return false;
    if (name === 'Escape') return replace(from, from + 1);
    if (name === 'Entity' || name === 'HTMLBlock') return replace(from, to, readHtml(text()));
    if (name === 'LinkReference' && !text().startsWith('[^')) return replace(from, to);
    if (name === 'Comment' || (name === 'Link' && text().startsWith('[^'))) return replace(from, to);
    if (name === 'HTMLTag') {
      // The words of a reading are no part of the text.
      const reading = /^<r[tp]>[^<]*/i.exec(source.slice(from, from + 200))?.[0];
      if (reading) return replace(from, from + reading.length);
      return replace(
        from,
        to,
        /^<\/?(br|p|div|li|t[dhr])\b/i.test(text()) ? MappedText.over('\n', to - from) : undefined,
      );
    }
    const link = name === 'LinkMark' ? node.parent : null;
    if (!link || link.name === 'Autolink' || !(link.getChild('URL') ?? link.getChild('LinkLabel'))) return true;
    return replace(from, text() === ']' ? link.to : to);
  };
  parser.parse(source).iterate({ enter });
  builder.copy(at, source.length);
  return builder.finish();
}
