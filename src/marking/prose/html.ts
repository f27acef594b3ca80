import { Parser } from 'htmlparser2';
import type { Span } from '../../core/detection/report';
import { FiligreeError } from '../../core/errors';
import { without } from '../spans';
import { foreignSpans } from './foreign';

/** Code, formulas, links, quotations, headings and the labels of controls. Components are matched too. */
const FIXED_ELEMENT = new RegExp(
  '^(?:head|title|script|style|template|pre|kbd|samp|tt|var|xmp|svg|math|a|link|q|blockquote|cite|abbr|dfn|dt|time|data|' +
    'address|h[1-6]|table|nav|menu|button|label|select|option|textarea|del|s|rt)$|code|snippet|terminal|mermaid|latex|katex',
  'i',
);
const FIXED_CLASS = /notranslate|code|highlight|literal|mermaid|math|katex|language-/i;
/** The parser's time for each tag grows with the depth. */
const MAX_DEPTH = 1000;

export function holdsNoProse(name: string, attributes: Readonly<Record<string, string | undefined>>): boolean {
  const classes = attributes.class ?? attributes.className ?? '';
  return FIXED_ELEMENT.test(name) || attributes.translate === 'no' || FIXED_CLASS.test(classes);
}

/** The text between tags, outside the elements that hold no prose. */
export function htmlProse(html: string): Span[] {
  const prose: Span[] = [];
  /** For each open element, whether it or one around it holds no prose. */
  const open: boolean[] = [];
  const parser: Parser = new Parser(
    {
      onopentag(name, attributes) {
        const isPage = name === 'html' || name === 'body';
        if (open.push(open.at(-1) === true || (!isPage && holdsNoProse(name, attributes))) > MAX_DEPTH)
          throw new FiligreeError('bad-input', `The HTML is nested over ${MAX_DEPTH} deep. Close its open tags.`);
      },
      onclosetag: () => void open.pop(),
      ontext({ length }) {
        if (!open.at(-1)) prose.push({ start: parser.endIndex + 1 - length, end: parser.endIndex + 1 });
      },
    },
    { decodeEntities: false, recognizeSelfClosing: true },
  );
  parser.end(html);
  return without(prose, foreignSpans(html));
}
