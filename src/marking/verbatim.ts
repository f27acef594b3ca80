// Where braces are no choices. A text with choices in it is not yet a page that a parser could read.
import type { Span } from '../core/detection/report';
import { blankedOut, joined, matchesOf } from './spans';

const FENCE = /^[ \t>]*(?:(?:[-*+]|\d+[.)])[ \t]+)?(`{3,}(?!.*`)|~{3,})(.*)/gm;
const INLINE_CODE = /(?<![`\\])(`{1,8})(?!`)(?:(?!\n[ \t]*\r?\n)[^]){1,2000}?(?<!`)\1(?!`)/g;
const INDENTED_BLOCK = /(?<=^|\n[ \t]{0,40}\r?\n)(?:(?: {4}|\t).*(?:\r?\n|$))+/g;
/** A paragraph in a list, or in a typed essay, is indented too. */
const ENDS_A_SENTENCE = /[\p{L}}"”)][.!?。](?:\s|$)/u;
const SIGN_OF_CODE = /=|[;{]\s*$|\w\(/m;

/** Markdown's fenced, indented and inline code, in order. */
function codeSpans(text: string): Span[] {
  const blocks: Span[] = [];
  let opened: RegExpExecArray | undefined;
  for (const fence of text.matchAll(FENCE)) {
    if (!opened) opened = fence;
    else if (fence[1].startsWith(opened[1]) && fence[2].trim() === '') {
      blocks.push({ start: opened.index, end: fence.index + fence[0].length });
      opened = undefined;
    }
  }
  if (opened) blocks.push({ start: opened.index, end: text.length });
  const rest = blankedOut(text, blocks);
  const indented = matchesOf(INDENTED_BLOCK, rest).filter(({ start, end }) => {
    const block = rest.slice(start, end);
    return SIGN_OF_CODE.test(block) || !ENDS_A_SENTENCE.test(block);
  });
  return joined([...blocks, ...indented, ...matchesOf(INLINE_CODE, rest)]);
}

const VERBATIM = [
  /<(script|style|pre|code)[\s>][^]*?(?:<\/\1>|$)/gi,
  // Formulas, where a sign of TeX tells them from prices.
  /\$\$[^$]{1,2000}\$\$|\$(?![\s\d])(?=[^$\n]{0,300}[\\^_=<>])[^$\n]{1,300}(?<!\s)\$(?!\d)/g,
  // The fields of templates and shells, and the arguments of TeX's commands.
  /(?<!\\[a-z]{1,20})\{\{[^{}]{0,500}\}\}|\{%[^{}]{0,500}%\}|[$=]\{[^{}]{0,500}\}/g,
  /\\(?:begin|multicolumn)(?:\{(?:[^{}]|\{[^{}]{0,50}\}){0,200}\}){2}/g,
];

/** Code, formulas and fields, in order and apart. */
export function verbatimSpans(text: string): Span[] {
  const code = codeSpans(text);
  const rest = blankedOut(text, code);
  return joined([...code, ...VERBATIM.flatMap((pattern) => matchesOf(pattern, rest))]);
}

const SIGN_OF_STATEMENT = /[=<>;]|&&|\w[([]|\w: \w|\$[a-z]/i;
/** What a block or a type follows. */
const OPENS_CODE = /(?:[\w)]\)|\(\)|=>|=|\b(?:else|try|do|BEGIN|END|type \w+|interface \w+))[ \t]*$|'$/;

/** Whether braces with these options in them, after `lead`, are more likely a piece of a program than a choice. */
export function isStatement(options: readonly string[], lead: string): boolean {
  const hasOr = options.slice(1, -1).includes('');
  const isPadded = /^\s/.test(options[0]) && /\s$/.test(options[options.length - 1]);
  const hasSigns = options.some((option) => SIGN_OF_STATEMENT.test(option.replace(/`[^`]*`/g, '')));
  // The parameter of a block, as Ruby writes it.
  if (options.length === 3 && options[0].trim() === '' && /^\w+$/.test(options[1]) && /^ /.test(options[2]))
    return true;
  if (hasOr) return hasSigns || OPENS_CODE.test(lead) || options.some((option) => option !== option.trim());
  const isSpaced = isPadded || /\s$/.test(options[0]);
  return (
    (isSpaced && hasSigns) ||
    (OPENS_CODE.test(lead) && (isPadded || hasSigns || options[0].includes('$') || /[)=]$/.test(lead)))
  );
}
