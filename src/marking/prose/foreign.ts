// What other programs read in the text of a page, and its own parser knows nothing of.
import type { Span } from '../../core/detection/report';
import { matchesOf } from '../spans';

/** What is never closed runs to the end. That is safe, and no stretch is searched twice. */
const FORMULA = /\$\$[^]*?(?:\$\$|$)|\\\([^]*?(?:\\\)|$)|\\begin\{([\w*]+)\}[^]*?(?:\\end\{\1\}|$)/g;
/** In Markdown, these are also plain brackets. */
const DISPLAYED_FORMULA = /\\\[(?:(?!\\\[)[^])*?\\\]/g;
const TEMPLATE_BLOCK =
  /\{%-?\s*(raw|highlight|comment|capture|verbatim|code\w*)\b[^]*?(?:\{%-?\s*end\1|$)|<\?php[^]*?(?:\?>|$)/g;
const SHORTCODE_BLOCK = /\{\{[<%]\s*(highlight|code\w*|mermaid|katex|math)\b[^]*?(?:\{\{[<%]\s*\/\1|$)/g;

export function foreignSpans(text: string): Span[] {
  return [FORMULA, DISPLAYED_FORMULA, TEMPLATE_BLOCK, SHORTCODE_BLOCK].flatMap((pattern) => matchesOf(pattern, text));
}

const CODE_LINES = [
  String.raw`[{[]$|^[}\])][;,]?$|[\w'"\])]\);$|=>|:=|===|!=|&&|\|\||^(?:\$|>>>|//|/\*) |^#!|^#(?:include|define)\b`,
  String.raw`^(?:(?:const|let|var|final|static|export|local|set) +)*[\w.$[\]-]+(?:: *\w+)? *[-+*/]?= *\S`,
  String.raw`^import +(?:[\w.]+(?: as \w+)?;?$|.*["'{*])|^from +[\w.]+ +import\b|^export +(?:default|const|function|class|\{|\*)`,
  String.raw`^(?:async +)?(?:def|fn|func|function|class) +\w+ *[(:{<]|^[\w.]+\(.*\);?$|^return\b.*;$`,
  String.raw`^(?:if|elif|for|while|with) .*:\r?\n[ \t]+\S|^(?:SELECT|INSERT|UPDATE|DELETE|CREATE) `,
  String.raw`^[a-z_][\w-]*:(?: .*)?\r?\n[ \t]*(?:- )?[a-z_][\w-]*:\s`,
];
const CODE_LINE = new RegExp(CODE_LINES.join('|').replaceAll(/(?<![[])\^/g, '^[ \\t]*'), 'm');

/** Whether a paragraph with no fence around it is source code all the same. */
export function looksLikeCode(paragraph: string): boolean {
  return CODE_LINE.test(paragraph);
}
