// From pieces of text at places on pages, back to the running text that was typeset.

/** Distances are in points. `baseline` grows down the page. */
export interface Piece {
  readonly text: string;
  readonly left: number;
  readonly right: number;
  readonly baseline: number;
  readonly size: number;
  readonly isUpright: boolean;
}

export interface Page {
  /** In the order of reading. */
  readonly pieces: readonly Piece[];
  readonly height: number;
}

type Line = Piece;

/** Each accent that TeX draws as a glyph of its own, and the combining mark that it stands for. */
const ACCENTS = new Map(
  Array.from('`´ˆ^˜~¯˘˙¨˚˝ˇ¸˛', (accent, at) => [
    accent,
    '\u0300\u0301\u0302\u0302\u0303\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328'[at],
  ]),
);
/** TeX's bitmap fonts have their ligatures at control codes, from this one on. */
const LIGATURES = { first: 0x1b, letters: ['ff', 'fi', 'fl', 'ffi', 'ffl'] };
export const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}]/u;
const PAGE_NUMBER =
  /^[^\p{L}\d]*(?:(?:page|p|seite|página|pagina|стр|第)\.? ?)?(?:\d{1,4}|[ivx]{1,5}) ?(?:(?:of|von|de|sur|из|\/) ?\d{1,4}|[页頁])?[^\p{L}\d]*$/iu;
export const SENTENCE_END = /[.!?:。！？]["'”’)」]*$/;
/** In units of the font's size: letters that lie further apart belong to two words. */
export const WORD_GAP = 0.102;
/** The share of a page's height, at each end, where running heads stand. */
const MARGIN = 0.2;
/** Lines further apart than this many times their usual distance have space between them. */
const SPACED = 1.3;

export interface PageText {
  /** With the break that follows it. Running heads, page numbers and margin numbers are left out. */
  readonly body: string;
  /** The running heads that first appear on this page. */
  readonly heads: readonly string[];
}

export function layOut(pages: readonly Page[]): PageText[] {
  const allLines = pages.map(({ pieces }) => linesOf(withoutMarginNumbers(pieces)));
  const leading = usualLeading(allLines);
  const heads = runningHeads(allLines, pages, leading);
  const bodies = allLines.map((lines) => lines.filter((line) => !heads.has(line)));
  const words = new Set(bodies.flat().flatMap(({ text }) => text.toLowerCase().match(/\p{L}+(?:-\p{L}+)*/gu) ?? []));
  const seen = new Set<string>();
  const isNewHead = (line: Line): boolean =>
    heads.has(line) && !PAGE_NUMBER.test(line.text) && seen.size < seen.add(shapeOf(line)).size;
  return bodies.map((lines, page) => {
    const texts = lines.map((line, at) => {
      const next = lines.at(at + 1) ?? bodies.at(page + 1)?.at(0);
      if (next && isBrokenWord(line.text, next.text, words)) return line.text.slice(0, -1);
      return line.text + (!next || endsParagraph(line, next, at + 1 < lines.length, leading) ? '\n\n' : '\n');
    });
    return { body: texts.join(''), heads: allLines[page].filter(isNewHead).map(({ text }) => text) };
  });
}

export function linesOf(pieces: readonly Piece[]): Line[] {
  const rows: Piece[][] = [];
  for (const piece of pieces) {
    const last = rows.at(-1)?.at(-1);
    const isBeside = last && Math.abs(piece.baseline - last.baseline) < 0.7 * Math.max(piece.size, last.size);
    if (isBeside && piece.isUpright === last.isUpright) rows[rows.length - 1].push(piece);
    else rows.push([piece]);
  }
  return rows.map(joinPieces);
}

function joinPieces(row: readonly Piece[]): Line {
  const longest = row.reduce((a, b) => (b.text.length > a.text.length ? b : a));
  const pieces = RIGHT_TO_LEFT.test(longest.text) ? row.toSorted((a, b) => b.left - a.left) : row;
  const texts = pieces.map(({ text }) => text);
  for (let at = 1; at < pieces.length; at++) {
    const [before, piece] = [pieces[at - 1], pieces[at]];
    const gap = Math.max(piece.left - before.right, before.left - piece.right) / piece.size;
    const over = gap < -0.1 ? ACCENTS.get(texts[at - 1].slice(-1)) : undefined;
    const under = gap < -0.1 ? ACCENTS.get(texts[at][0]) : undefined;
    if (over && /^\p{L}/u.test(texts[at])) {
      texts[at - 1] = texts[at - 1].slice(0, -1);
      texts[at] = (texts[at][0].replace('ı', 'i') + over).normalize() + texts[at].slice(1);
    } else if (under && /\p{L}$/u.test(texts[at - 1])) {
      texts[at - 1] = (texts[at - 1] + under).normalize();
      texts[at] = texts[at].slice(1);
    } else if (gap > WORD_GAP) texts[at] = ` ${texts[at]}`;
  }
  const text = texts
    .join('')
    .replace(/[^\P{Cc}\s]/gu, (code) => LIGATURES.letters[code.charCodeAt(0) - LIGATURES.first] ?? code)
    .trim();
  const [left, right] = [
    row.reduce((a, b) => Math.min(a, b.left), Infinity),
    row.reduce((a, b) => Math.max(a, b.right), -Infinity),
  ];
  return { ...longest, text, left, right };
}

/** Numbers that count up evenly down the page, in a strip that other text keeps out of. */
function withoutMarginNumbers(pieces: readonly Piece[]): readonly Piece[] {
  const strips: Piece[][] = [];
  for (const piece of pieces.filter(({ text }) => /^\d{1,5}$/.test(text)).sort((a, b) => a.left - b.left)) {
    const last = strips.at(-1)?.at(-1);
    if (last && piece.left < last.right + 1) strips[strips.length - 1].push(piece);
    else strips.push([piece]);
  }
  const inMargin = strips.filter((strip) => {
    const values = strip.toSorted((a, b) => a.baseline - b.baseline).map(({ text }) => Number(text));
    const even = values.filter(
      (value, at) => at > 1 && value > values[at - 1] && value - values[at - 1] === values[at - 1] - values[at - 2],
    );
    if (values.length < 3 || even.length < 0.7 * (values.length - 2)) return false;
    const [left, right] = [strip[0].left, strip[strip.length - 1].right];
    const crossing = pieces.filter((piece) => piece.left < right && piece.right > left && /\p{L}/u.test(piece.text));
    return 2 * crossing.length < strip.length;
  });
  const dropped = new Set(inMargin.flat());
  return pieces.filter((piece) => !dropped.has(piece));
}

/** The distance between the lines of a paragraph, in units of their size. */
function usualLeading(pages: readonly (readonly Line[])[]): number {
  const steps = pages
    .flatMap((lines) => lines.slice(1).map((line, at) => (line.baseline - lines[at].baseline) / line.size))
    .filter((step) => step > 0.8 && step < 3)
    .sort((a, b) => a - b);
  return steps[Math.floor(steps.length / 3)] ?? 1.2;
}

function runningHeads(allLines: readonly (readonly Line[])[], pages: readonly Page[], leading: number): Set<Line> {
  const outer = allLines.map((lines, at) =>
    [1, -1].flatMap((side) => edgeLines(lines, pages[at].height, side, leading)),
  );
  const pagesWith = new Map<string, number>();
  for (const shape of outer.flatMap((lines) => [...new Set(lines.map(shapeOf))]))
    pagesWith.set(shape, (pagesWith.get(shape) ?? 0) + 1);
  const isHead = (line: Line, page: number): boolean =>
    PAGE_NUMBER.test(line.text) ||
    (pagesWith.get(shapeOf(line)) ?? 0) > 1 ||
    new RegExp(`^${page}\\s|\\s${page}$`).test(line.text);
  return new Set(outer.flatMap((lines, at) => lines.filter((line) => isHead(line, at + 1))));
}

/** Alike for one head on every page. */
function shapeOf({ text, baseline }: Line): string {
  return `${Math.round(baseline / 6)} ${text.replace(/\d+/g, '0')}`;
}

/** The few lines that stand apart at the top (1) or the foot (-1) of a page. */
function edgeLines(lines: readonly Line[], height: number, side: number, leading: number): Line[] {
  const inwards = lines.filter(({ isUpright }) => isUpright).sort((a, b) => side * (a.baseline - b.baseline));
  const count = inwards.slice(0, 4).findLastIndex((line, at) => {
    const next = inwards.at(at + 1);
    const isInMargin = (side > 0 ? line.baseline : height - line.baseline) < MARGIN * height;
    return (
      isInMargin &&
      (!next || side * (next.baseline - line.baseline) > SPACED * leading * Math.min(line.size, next.size))
    );
  });
  return inwards.slice(0, count + 1);
}

function endsParagraph(line: Line, next: Line, onOnePage: boolean, leading: number): boolean {
  const step = onOnePage ? (next.baseline - line.baseline) / Math.max(line.size, next.size) : -1;
  const endsSentence = SENTENCE_END.test(line.text.slice(-6));
  // Over to another column or page.
  if (step < 0) return endsSentence && line.right - line.left < 0.9 * (next.right - next.left);
  const indent = (next.left - line.left) / next.size;
  const isShort = next.right - line.right > 2 * next.size;
  return step > SPACED * leading || ((endsSentence || isShort) && indent > 0.8 && indent < 5);
}

/** A hyphen at the end of a line is the typesetter's, unless the document's other words say that it is the author's. */
function isBrokenWord(line: string, next: string, words: ReadonlySet<string>): boolean {
  if (line.endsWith('\xad')) return true;
  const [start, end] = [/(\p{L}+)[-‐]$/u.exec(line.slice(-40))?.[1].toLowerCase(), /^\p{Ll}+/u.exec(next)?.[0]];
  if (!start || !end) return false;
  return words.has(start + end) || !words.has(`${start}-${end}`);
}
