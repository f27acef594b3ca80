import type { SyntaxNodeRef } from '@lezer/common';
import { parser as commonMark } from '@lezer/markdown';
import { LRUCache } from 'lru-cache';
import { MappedText, TextBuilder } from '../core/text/mapped-text';
import { readHtml } from './html';

// A paragraph is parsed without its list item, so its indent must not make code of it.
const parser = commonMark.configure({ remove: ['IndentedCode'] });

/** A link, a tag, an entity or an escape. Emphasis and headings put no word in the way, and a model writes them too. */
const HAS_MARKUP = /\][([:]|\[\^|<[a-zA-Z!/]|&#?\w+;|\\[^\w\s]/;
const BLOCK_EDGE = /^[ \t>]{0,40}(`{3,}|~{3,})([^\n]*)|^[ \t]*\r?$/gm;
/** Some runs of brackets take the parser a time that grows with the square of their length. */
const MAX_PARAGRAPH = 5000;

/** A keystroke changes one paragraph of a document. */
const recentParagraphs = new LRUCache<string, MappedText>({
  maxSize: 2 ** 21,
  sizeCalculation: (_, paragraph) => paragraph.length + 100,
});

/** Takes out link targets and inline HTML. Only paragraphs with a sign of those are parsed, which keeps typing quick. */
export function readMarkdown(source: string): MappedText {
  if (!HAS_MARKUP.test(source)) return MappedText.over(source);
  const builder = new TextBuilder(source);
  let start = 0;
  let fence: string | undefined;
  const readUpTo = (end: number): void => {
    while (start < end) {
      const cut = end - start <= MAX_PARAGRAPH ? end : cutBefore(source, start, start + MAX_PARAGRAPH);
      const paragraph = source.slice(start, cut);
      if (fence === undefined && HAS_MARKUP.test(paragraph))
        builder.include(recentParagraphs.get(paragraph) ?? readAndKeep(paragraph), start);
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
  return builder.finish();
}

function cutBefore(source: string, start: number, limit: number): number {
  return start + (source.slice(start, limit).lastIndexOf('\n') + 1 || limit - start);
}

function readAndKeep(paragraph: string): MappedText {
  // A slice would keep its whole document alive.
  const copy = ` ${paragraph}`.slice(1);
  const read = readParagraph(copy);
  recentParagraphs.set(copy, read);
  return read;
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
