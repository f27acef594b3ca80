// Formats that Filigree has no parser for. It takes only paragraphs at the margin, outside every kind of block.
import type { Span } from '../../core/detection/report';
import { blankedOut, matchesOf, outside, without } from '../spans';
import { looksLikeCode } from './foreign';

/** Each line starts with a word at the margin, or the lines are the items of a list. */
const PARAGRAPH = /^(?:[\p{L}\p{N}("“`].*(?:\r?\n|$))+$/u;
const LIST = /^(?:[-*+] +\S.*(?:\r?\n|$)(?: {2,3}[\p{L}(].*(?:\r?\n|$))*)+$/u;
/** The columns of a table, and a term with its definition. */
const LAID_OUT = /[^\s.!?:] {2,}\S|\t|::[ \t]+\S/;
const ENDS_A_SENTENCE = /[.!?:。！？]["”)]?\s*$/;

function paragraphsOutside(blocks: RegExp, inline: RegExp): (text: string) => Span[] {
  return (text) => {
    const rest = blankedOut(text, matchesOf(blocks, text));
    const paragraphs = outside(matchesOf(/(?:^|\r?\n)\s*\n/g, rest), rest.length).filter(({ start, end }) => {
      const lines = rest.slice(start, end);
      const isProse = (PARAGRAPH.test(lines) || LIST.test(lines)) && ENDS_A_SENTENCE.test(lines);
      return isProse && !LAID_OUT.test(lines) && !looksLikeCode(lines);
    });
    return without(paragraphs, [...matchesOf(blocks, text), ...matchesOf(inline, rest)]);
  };
}

/** Between two of these signs, in one paragraph. */
const between = (sign: string): string => String.raw`${sign}(?:(?!\n\s*\n|${sign})[^])+${sign}`;
const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'), 'gu');

/** Its blocks are all indented, but for the lines that frame a title or a table. */
export const restructuredProse = paragraphsOutside(
  /^([^\w\s])\1{2,}.*/gm,
  anyOf(
    between('``'),
    String.raw`(?::[\w:+.-]{1,40}:)?${between('`')}(?::\w+:|_*)`,
    between('\\|'),
    '[\\w.-]{1,80}_+\\b',
  ),
);

export const asciiDocProse = paragraphsOutside(
  /^([-.+/_]{4,}|--|[|,:]={3,}|```).*$[^]*?(?:^\1[ \t]*$|(?![^]))/gm,
  anyOf(between('`'), between('\\+'), '<<[^<>]*>>'),
);

export const orgProse = paragraphsOutside(
  /^[ \t]*#\+begin[^]*?(?:^[ \t]*#\+end.*|(?![^]))|^\\begin\{[^]*?(?:^\\end\{.*|(?![^]))|^\*+ .*/gim,
  anyOf(between('='), between('~'), between('\\$'), String.raw`\\[([][^]*?(?:\\[)\]]|$)`),
);

export const typstProse = paragraphsOutside(
  /```[^]*?(?:```|(?![^]))|\/\*[^]*?(?:\*\/|(?![^]))|(?<!\\)\$[^$]*\$?|^#.*[{([][ \t]*$[^]*?(?:^[})\]]|(?![^]))/gm,
  anyOf(between('`'), '(?:#|//).*'),
);
