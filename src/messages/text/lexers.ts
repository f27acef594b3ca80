import { type StreamParser, StringStream } from '@codemirror/streamparser';
import type { Parser } from '@lezer/common';
import { CST, Lexer } from 'yaml';
import { FiligreeError } from '../../core/errors';
import type { CommentFinder } from './comments';
import type { TextRange } from './edits';

/** In characters. A grammar is slow on text that is not in its language. */
const MAX_PARSED_LENGTH = 1024 * 1024;
/** A highlighter's rules may take quadratic time within a line. */
const LONGEST_LINE = 2000;

/** By a full grammar, which tells comments from strings, regular expressions and JSX. */
export function parsedComments(parser: Parser): CommentFinder {
  return (text) => {
    if (text.length > MAX_PARSED_LENGTH) {
      throw new FiligreeError('too-large', 'The program is over 1 MB, the limit for embedding. Mark a smaller file.');
    }
    const comments: TextRange[] = [];
    parser.parse(text).iterate({
      enter({ name, from, to }) {
        if (!name.endsWith('Comment')) return true;
        if (isSurelyComment(text, from, to)) comments.push({ start: from, end: to });
        return false;
      },
    });
    return comments;
  };
}

/** In a macro, or after a syntax error, a parser may take code or the end of a string for a comment. */
function isSurelyComment(text: string, start: number, end: number): boolean {
  const comment = text.slice(start, end);
  const isWhole = comment.startsWith('/*')
    ? comment.indexOf('*/', 2) === comment.length - 2
    : /^(?:\/\/|#).*\r?\n?$/.test(comment);
  const before = text.slice(Math.max(0, start - LONGEST_LINE), start);
  const quotesOnLine =
    before
      .slice(before.lastIndexOf('\n') + 1)
      .replace(/\\./g, '')
      .split('"').length - 1;
  return isWhole && quotesOnLine % 2 === 0;
}

export function yamlComments(text: string): TextRange[] {
  const comments: TextRange[] = [];
  let [start, isScalar] = [0, false];
  for (const token of new Lexer().lex(text)) {
    // The lexer announces scalars and documents with tokens that are not in the text.
    const isSignal: boolean = !isScalar && [CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(token);
    if (!isScalar && token.startsWith('#')) comments.push({ start, end: start + token.length });
    if (!isSignal) start += token.length;
    isScalar = isSignal && token === CST.SCALAR;
  }
  return comments;
}

/**
 * By a highlighter's rules, which are less exact. So only comments that start with `marker` and fill a line count, and
 * none from the first line that matches `unsure`: syntax, such as a here-document, that the rules may misread.
 */
export function lexedComments(lexer: StreamParser<unknown>, marker: string, unsure?: RegExp): CommentFinder {
  return (text) => {
    const comments: TextRange[] = [];
    const state = lexer.startState?.(2);
    for (const { index, 0: line } of text.matchAll(/[^\r\n]+/g)) {
      if (line.length > LONGEST_LINE) break;
      const indent = line.search(/\S/);
      const stream = new StringStream(line, 4, 2);
      let isComment = line.startsWith(marker, indent);
      for (let stalls = 0; !stream.eol(); stalls = stream.pos === stream.start ? stalls + 1 : 0) {
        if (stalls > 10) return comments;
        stream.start = stream.pos;
        const style = lexer.token(stream, state);
        if (style !== 'comment' && stream.current().trim() !== '') isComment = false;
      }
      if (isComment) comments.push({ start: index + indent, end: index + line.length });
      else if (unsure?.test(line)) break;
    }
    return comments;
  };
}
