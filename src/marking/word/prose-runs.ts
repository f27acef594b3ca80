// Which runs of a Word document are plain prose.
import { DomUtils, parseDocument } from 'htmlparser2';
import type { Span } from '../../core/detection/report';
import { elementsIn } from '../../formats/office-xml';

type Element = ReturnType<typeof DomUtils.findAll>[number];

/** One `w:t`, and its place in the XML. */
export interface TextElement extends Span {
  readonly tag: string;
  readonly text: string;
  /** It looks like the one before it, with nothing in between. Word cuts a run wherever it was once edited. */
  readonly continues: boolean;
}

/** Word stores its own styles under their English names, in every language. */
const FIXED_STYLE =
  /heading|title|toc|caption|quot|block ?text|code|verbatim|source|preformat|macro|teletype|bibliograph|index|author|date|signature|hyperlink|definition ?term/i;
const FIXED_FONT = /courier|consolas|mono(?!type)|menlo|monaco|lucida console|code/i;
/** They mark a place in the text, and may be anywhere in a wording. */
const UNSEEN = new Set(['proofErr', 'lastRenderedPageBreak', 'rPr', 'pPr']);

/** The ids of the styles for headings, quotations, code and the like, and of those that are based on them. */
export function fixedStyles(xml: string): ReadonlySet<string> {
  const styles = (xml.match(/<(?:\w+:)?style\s(?:(?!<(?:\w+:)?style\s)[^])*/g) ?? []).map((style) => ({
    id: valueOf(elementsIn(style, 'style')[0], 'styleId'),
    base: valueOf(elementsIn(style, 'basedOn').at(0)),
    isFixed: FIXED_STYLE.test(valueOf(elementsIn(style, 'name').at(0))) || setsApart(style),
  }));
  const fixed = new Set(styles.filter(({ isFixed }) => isFixed).map(({ id }) => id));
  // A set's loop also meets what is added to it.
  for (const id of fixed) for (const style of styles) if (style.base === id) fixed.add(style.id);
  return fixed;
}

/** Whether these properties make a heading, code or hidden text. */
function setsApart(properties: string): boolean {
  const has = (name: string, test: (value: string) => boolean, attribute?: string): boolean =>
    properties.includes(name) && elementsIn(properties, name).some((each) => test(valueOf(each, attribute)));
  return (
    has('rFonts', (font) => FIXED_FONT.test(font), 'ascii') ||
    has('outlineLvl', (level) => level !== '9') ||
    has('vanish', (value) => !/^(?:0|false|off)$/.test(value))
  );
}

/**
 * Only runs that stand straight in a paragraph of the body. That leaves out tables, links, formulas, text boxes,
 * content controls and tracked changes. Fields, and the text that a comment or a bookmark is on, are left out too.
 */
export function proseElements(xml: string, styles: ReadonlySet<string>): TextElement[] {
  const { children } = parseDocument(xml, { xmlMode: true, withStartIndices: true, withEndIndices: true });
  const spanOf = ({ startIndex, endIndex }: Element): Span => ({ start: startIndex ?? 0, end: (endIndex ?? 0) + 1 });
  const propertiesOf = (element: Element): string => {
    const properties = childrenOf(element).find((child) => /^[pr]Pr$/.test(nameOf(child)));
    return properties ? xml.slice(spanOf(properties).start, spanOf(properties).end) : '';
  };
  const isFixed = (properties: string): boolean =>
    /[pr]PrChange/.test(properties) ||
    setsApart(properties) ||
    Array.from(properties.matchAll(/[pr]Style\s[^>]*?val=["']([^"']*)/g)).some(([, id]) => styles.has(id));

  const found: TextElement[] = [];
  const [comments, bookmarks] = [new Set<string>(), new Set<string>()];
  let fields = 0;
  /** That of the last element, until something else comes. */
  let look: string | undefined;
  const visit = (element: Element, path: string, isFree: boolean, ownLook: string): void => {
    const name = nameOf(element);
    const id = valueOf(element.attribs, 'id');
    if (UNSEEN.has(name)) return;
    if (name === 't' && path === '/document/body/p/r' && isFree && fields + comments.size + bookmarks.size === 0) {
      const text = DomUtils.textContent(element);
      if (text !== '') found.push({ ...spanOf(element), tag: element.name, text, continues: look === ownLook });
      look = text === '' ? undefined : ownLook;
      return;
    }
    if (name !== 'r') look = undefined;
    if (name === 'fldChar') fields += { begin: 1, end: -1 }[valueOf(element.attribs, 'fldCharType')] ?? 0;
    else if (name === 'commentRangeStart') comments.add(id);
    else if (name === 'commentRangeEnd') comments.delete(id);
    else if (name === 'bookmarkStart') bookmarks.add(id);
    else if (name === 'bookmarkEnd') bookmarks.delete(id);
    // A bookmark around whole sections is a place to jump to, and no field repeats its words.
    else if (name === 'p') bookmarks.clear();
    const properties = name === 'p' || name === 'r' ? propertiesOf(element) : '';
    const isStillFree = isFree && !isFixed(properties);
    for (const child of childrenOf(element)) visit(child, `${path}/${name}`, isStillFree, properties);
  };
  for (const root of children.filter(DomUtils.isTag)) visit(root, '', true, '');
  return found;
}

function childrenOf({ children }: Element): Element[] {
  return children.filter(DomUtils.isTag);
}

function nameOf({ name }: Element): string {
  return name.slice(name.indexOf(':') + 1);
}

function valueOf(attributes: Readonly<Record<string, string | undefined>> = {}, wanted: string = 'val'): string {
  return Object.entries(attributes).find(([name]) => name === wanted || name.endsWith(`:${wanted}`))?.[1] ?? '';
}
