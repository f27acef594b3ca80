// Columns of prose that were drawn row by row are put in the order of reading. A table keeps its rows.
import { linesOf, type Piece, RIGHT_TO_LEFT, SENTENCE_END } from './pdf-layout';

/** In units of the font's size, as are the next two. */
const MIN_GUTTER = 0.6;
const MIN_WIDTH = 7;
/** Columns end where so much space runs across all of them. */
const MAX_DROP = 5;
const MAX_GUTTERS = 8;

export function inColumns(pieces: readonly Piece[]): readonly Piece[] {
  return guttersOf(pieces).reduce(
    (ordered, gutter) => blocksOf(ordered, gutter).flatMap((block) => splitAt(block, gutter)),
    pieces,
  );
}

/** The places that the pen jumps over again and again, from left to right. */
function guttersOf(pieces: readonly Piece[]): number[] {
  let jumps = pieces.slice(1).flatMap((piece, at) => {
    const [a, b] = piece.left > pieces[at].left ? [pieces[at], piece] : [piece, pieces[at]];
    const isJump = b.left - a.right > MIN_GUTTER * a.size && Math.abs(a.baseline - b.baseline) < 2 * a.size;
    return isJump ? [{ from: a.right, to: b.left }] : [];
  });
  const gutters: number[] = [];
  while (gutters.length < MAX_GUTTERS) {
    const ends = jumps.flatMap(({ from, to }) => [[from, 1] as const, [to, -1] as const]).sort((a, b) => a[0] - b[0]);
    let [open, most, gutter] = [0, 0, 0];
    ends.forEach(([place, step], at) => {
      if ((open += step) > most) [most, gutter] = [open, (place + ends[at + 1][0]) / 2];
    });
    if (most < 2) break;
    gutters.push(gutter);
    jumps = jumps.filter(({ from, to }) => gutter < from || gutter > to);
  }
  return gutters.sort((a, b) => a - b);
}

/** Pieces that are drawn down the page with the gutter free. A title across it is a block of its own. */
function blocksOf(pieces: readonly Piece[], gutter: number): Piece[][] {
  const crosses = ({ left, right }: Piece): boolean => left < gutter && right > gutter;
  const blocks: Piece[][] = [];
  pieces.forEach((piece, at) => {
    const last = pieces[Math.max(0, at - 1)];
    const drop = (piece.baseline - last.baseline) / Math.min(piece.size, last.size);
    const isHeading = drop > 2 && Math.abs(piece.size - last.size) > 0.1 * last.size;
    // What stands on one line with a piece that crosses belongs to it.
    const crossed = blocks.at(-1)?.[0];
    const isBesideTitle = crossed && crosses(crossed) && Math.abs(drop) < 0.5;
    const isNew = !crossed || crosses(crossed) || crosses(piece) || drop < -2 || drop > MAX_DROP || isHeading;
    if (isNew && !isBesideTitle) blocks.push([piece]);
    else blocks[blocks.length - 1].push(piece);
  });
  return blocks;
}

function splitAt(block: readonly Piece[], gutter: number): readonly Piece[] {
  const isLeft = ({ left }: Piece): boolean => left < gutter;
  const turns = block.filter((piece, at) => at > 0 && isLeft(piece) !== isLeft(block[at - 1])).length;
  if (turns < 3) return block;
  const sides = [block.filter(isLeft), block.filter((piece) => !isLeft(piece))];
  const isRightToLeft = 2 * block.filter(({ text }) => RIGHT_TO_LEFT.test(text)).length > block.length;
  if (isRightToLeft) sides.reverse();
  const [first, second] = sides.map(linesOf);
  // A table's cell of several lines is drawn whole.
  const isRowByRow = turns > 1.4 * (Math.min(first.length, second.length) - 1);
  // The wide spaces of justified lines may lie above one another too, but never this exactly.
  const starts = second.map(({ left, right }) => (isRightToLeft ? -right : left)).sort((a, b) => a - b);
  const isFlush = starts[Math.ceil((starts.length - 1) / 3)] - starts[0] < 0.03 * second[0].size;
  const isProse = first.length >= 3 && isFilled(first) && runsOn(first) && runsOn(second);
  return isRowByRow && isFlush && isProse ? sides.flat() : block;
}

/** Most lines end only because the next word would not fit. */
function isFilled(lines: readonly Piece[]): boolean {
  const widths = lines.map(({ left, right }) => right - left);
  const full = widths.toSorted((a, b) => a - b)[Math.floor(0.9 * (widths.length - 1))];
  const filled = lines.slice(1).filter(({ text }, at) => {
    const wordWidth = (widths[at + 1] * (text.search(/ |$/) + 1)) / text.length;
    return widths[at] + wordWidth > 0.8 * full;
  });
  return filled.length >= 0.6 * (lines.length - 1);
}

/** Most lines hold several words, and go on with the sentence above. A cell starts with a capital or a figure. */
function runsOn(lines: readonly Piece[]): boolean {
  const hasWords = ({ text, left, right, size }: Piece): boolean =>
    right - left > MIN_WIDTH * size &&
    /\p{L} \p{L}|\p{Lo}{6}/u.test(text) &&
    2 * text.replace(/\P{L}/gu, '').length > text.length;
  const inSentence = lines.slice(1).filter((_, at) => !SENTENCE_END.test(lines[at].text.slice(-6)));
  const goingOn = inSentence.filter(({ text }) => /^\P{L}?[\p{Ll}\p{Lo}]/u.test(text));
  // German has many capitals.
  return lines.filter(hasWords).length >= 0.5 * lines.length && goingOn.length >= Math.floor(0.35 * lines.length);
}
