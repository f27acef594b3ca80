/** A part of the text that a mark must not split: a tag, an entity, or a character with all that is joined to it. */
interface Cluster {
  readonly text: string;
  readonly start: number;
  readonly isMarkup: boolean;
}

// An unclosed script or comment runs to the end, as in a browser, so no stretch is searched twice.
const MARKUP =
  /<(script|style)[\s>][^]*?(?:<\/\1>|$)|<!--[^]*?(?:-->|$)|<[/!]?[a-z][\w:-]*(?:\s[^<>]*|\/)?>|&#?\w{1,32};/iy;
// Intl.Segmenter takes quadratic time on Node 20.
const CLUSTER = /\r\n|\p{RI}{2}|[^](?:\u200d[^]?|[\p{M}\p{Emoji_Modifier}\u{e0020}-\u{e007f}]|\u200c){0,64}/uy;

/** The clusters that end after `from`. The first may start before it. */
export function* clustersFrom(text: string, from: number): Generator<Cluster> {
  for (let start = 0; start < text.length;) {
    MARKUP.lastIndex = CLUSTER.lastIndex = start;
    const isMarkup = '<&'.includes(text[start]) && MARKUP.test(text);
    if (!isMarkup) CLUSTER.test(text);
    const end = (isMarkup ? MARKUP : CLUSTER).lastIndex;
    if (end > from) yield { text: text.slice(start, end), start, isMarkup };
    start = end;
  }
}

/** Where the code point with this number starts. Undefined if the text has fewer. */
export function offsetOf(text: string, codePoints: number): number | undefined {
  let offset = 0;
  for (let count = 0; count < codePoints; count++) {
    if (offset === text.length) return undefined;
    offset += (text.codePointAt(offset) as number) > 0xffff ? 2 : 1;
  }
  return offset;
}
