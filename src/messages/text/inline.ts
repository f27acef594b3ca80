import type { TextRange } from './edits';
import { wordPlaces } from './words';

const OPENER = /\\.|`+|\$\$|\$(?=[^\s\d])|<[a-z/!?%]|[[{]|^[ \t]*(?::::|!!!)/gim;
const CODE_ELEMENT = /^<(code|kbd|samp|tt|pre|var|script|style|math|svg)[\s>]/i;

/** The places in a paragraph, outside its code spans, tags, links, formulas and template fields. */
export function inlinePlaces(text: string, { start, end }: TextRange): number[] {
  const paragraph = text.slice(start, end);
  const spans = markupSpans(paragraph);
  let next = 0;
  return [...wordPlaces(text, { start, end })].filter((place) => {
    while (next < spans.length && start + spans[next].end < place) next++;
    return next === spans.length || place <= start + spans[next].start;
  });
}

/** What is never closed runs to the end of the paragraph. That is safe, and no stretch is searched twice. */
function markupSpans(paragraph: string): TextRange[] {
  const spans: TextRange[] = [];
  OPENER.lastIndex = 0;
  for (let match = OPENER.exec(paragraph); match; match = OPENER.exec(paragraph)) {
    OPENER.lastIndex = endOfSpan(paragraph, match.index, match[0]);
    spans.push({ start: match.index, end: OPENER.lastIndex });
  }
  return spans;
}

function endOfSpan(paragraph: string, start: number, opener: string): number {
  const from = start + opener.length;
  switch (opener[0]) {
    case '\\':
      return from;
    case '`':
      return endOfCode(paragraph, from, opener.length);
    case '$':
      return after(paragraph, from, opener.length === 2 ? /\$\$/g : /\$/g);
    case '{':
      return endOfPair(paragraph, start, '{', '}');
    case '[': {
      const end = endOfPair(paragraph, start, '[', ']');
      return paragraph[end] === '(' ? endOfPair(paragraph, end, '(', ')') : end;
    }
    case '<': {
      if (paragraph.startsWith('<!--', start)) return after(paragraph, from, /-->/g);
      if (opener === '<?' || opener === '<%') return after(paragraph, from, /[?%]>/g);
      const element = CODE_ELEMENT.exec(paragraph.slice(start, start + 8))?.[1];
      return element
        ? after(paragraph, from, new RegExp(`</${element}>`, 'gi'))
        : endOfPair(paragraph, start, '<', '>');
    }
    default:
      return after(paragraph, from, /\n/g);
  }
}

function after(paragraph: string, from: number, closer: RegExp): number {
  closer.lastIndex = from;
  return closer.test(paragraph) ? closer.lastIndex : paragraph.length;
}

function endOfCode(paragraph: string, from: number, backticks: number): number {
  const runs = /`+/g;
  runs.lastIndex = from;
  for (let run = runs.exec(paragraph); run; run = runs.exec(paragraph)) {
    if (run[0].length === backticks) return runs.lastIndex;
  }
  return paragraph.length;
}

/** A closer does not count when it is escaped, quoted or in a code span. */
function endOfPair(paragraph: string, start: number, opener: string, closer: string): number {
  let depth = 0;
  for (let at = start; at < paragraph.length; at++) {
    const character = paragraph[at];
    if (character === '\\') at++;
    else if (character === opener) depth++;
    else if (character === closer && --depth === 0) return at + 1;
    else if (character === '`') {
      const from = after(paragraph, at, /`+/g);
      at = endOfCode(paragraph, from, from - at) - 1;
    } else if (`"'`.includes(character) && /[\s=]/.test(paragraph[at - 1])) {
      at = paragraph.indexOf(character, at + 1);
      if (at < 0) break;
    }
  }
  return paragraph.length;
}
