// From glyphs to pieces of text: each letter once, with spaces only between words. Gaps are in units of the font's size.
import type { Glyph } from './pdf-drawing';
import { type Piece, RIGHT_TO_LEFT, WORD_GAP } from './pdf-layout';

/** How far from a glyph its copy lies at most, in a shadow or in bold that is made by drawing twice. */
const COPY_DISTANCE = { level: 0.25, aslant: 0.35 };
/** A wider gap may lie between cells or columns, and so ends a piece. */
const WIDE_GAP = 0.6;
const NO_GAP = 0.03;
/** Kerning moves a letter by less. */
const KERNING = 0.16;
const MAX_SPACING = 1.5;
const LETTER = /^[\p{L}\p{M}]/u;
/** Ligatures and the shapes of Arabic letters, which stand for plain ones. */
const SHAPED = /[\u017f\ufb00-\ufdff\ufe70-\ufefc]+/g;

export function piecesOf(glyphs: readonly Glyph[]): Piece[] {
  const pieces: Piece[] = [];
  let spacingAbove = 0;
  for (const run of runsOf(withoutCopies(glyphs))) {
    const gaps = run.map((glyph, at) => (at === 0 ? 0 : gapBetween(run[at - 1], glyph)));
    const overall = spacingOf(run, gaps, spacingAbove);
    const spacings = overall === 0 ? spacedWordsIn(run, gaps) : gaps.map(() => overall);
    spacingAbove = overall;
    // Where spaces are drawn, they are the better guide.
    const drawsSpaces = run.filter(({ isAfterSpace }) => isAfterSpace).length > run.length / 15;
    const [plainLeeway, spacedLeeway] = drawsSpaces ? [KERNING, WIDE_GAP] : [WORD_GAP, KERNING];
    let [first, texts] = [0, [run[0].text]];
    for (let at = 1; at < run.length; at++) {
      const spacing = spacings[at];
      const extra = gaps[at] - spacing;
      // Some programs draw a space inside a word, and step back over it.
      const isSpace = run[at].isAfterSpace
        ? extra > NO_GAP || Math.abs(spacing) > NO_GAP
        : extra > (spacing > NO_GAP ? spacedLeeway : plainLeeway);
      const isApart = extra - Math.max(0, spacing) > WIDE_GAP || Math.abs(run[at].size - run[at - 1].size) > 0.5;
      if (isSpace && isApart) {
        pieces.push(pieceOf(run.slice(first, at), texts));
        [first, texts] = [at, []];
      } else if (isSpace) texts.push(' ');
      texts.push(run[at].text);
    }
    pieces.push(pieceOf(run.slice(first), texts));
  }
  return pieces;
}

function withoutCopies(glyphs: readonly Glyph[]): Glyph[] {
  const kept: Glyph[] = [];
  // The glyphs of one letter in one square of the page form a chain, the latest first.
  const latestIn = new Map<number, number>();
  const earlier: number[] = [];
  let previous = '';
  for (const glyph of glyphs) {
    const side = 2 * COPY_DISTANCE.aslant * Math.ceil(glyph.size);
    const x = glyph.left / side;
    const y = glyph.baseline / side;
    const letter = glyph.text.charCodeAt(0);
    let isCopy = false;
    for (let corner = 0; corner < 4 && !isCopy; corner++) {
      let at = latestIn.get(squareOf(x + (corner & 1) - 0.5, y + (corner >> 1) - 0.5, letter)) ?? -1;
      for (let tries = 0; at >= 0 && tries < 4 && !isCopy; at = earlier[at], tries++)
        isCopy = isCopyOf(glyph, kept[at], at === kept.length - 1 && previous === glyph.text);
    }
    previous = glyph.text;
    if (isCopy) continue;
    const square = squareOf(x, y, letter);
    earlier.push(latestIn.get(square) ?? -1);
    latestIn.set(square, kept.push(glyph) - 1);
  }
  return kept;
}

/** A small integer, which a `Map` finds quickly. Squares may share one. */
function squareOf(x: number, y: number, letter: number): number {
  return ((Math.floor(x) & 1023) << 20) | ((Math.floor(y) & 1023) << 10) | (letter & 1023);
}

/** `isNext` if nothing else was drawn between them. The second "l" of "all" lies as near to the first as a copy might. */
function isCopyOf(glyph: Glyph, original: Glyph, isNext: boolean): boolean {
  const { text, size, left, right, baseline } = original;
  if (glyph.text !== text || Math.abs(glyph.size - size) > 0.1 * size) return false;
  const [across, down] = [Math.abs(glyph.left - left), Math.abs(glyph.baseline - baseline)];
  if (down > 0.01 * size) return Math.max(across, down) < COPY_DISTANCE.aslant * size;
  return across < COPY_DISTANCE.level * size && !(isNext && across > 0.45 * (right - left));
}

/** Glyphs that go on along one line. */
function runsOf(glyphs: readonly Glyph[]): Glyph[][] {
  const runs: Glyph[][] = [];
  for (const glyph of glyphs) {
    const run = runs.at(-1);
    const last = run?.at(-1);
    if (run && last && glyph.right === glyph.left && /^\p{M}/u.test(glyph.text))
      run[run.length - 1] = { ...last, text: last.text + glyph.text };
    else if (run && last && goesOn(glyph, last)) run.push(glyph);
    else runs.push([glyph]);
  }
  return runs;
}

function goesOn(glyph: Glyph, last: Glyph): boolean {
  // An accent that is a glyph of its own, or the letter under it, steps back.
  const stepsBack = gapBetween(last, glyph) < -0.1 && glyph.left < (last.left + last.right) / 2;
  const isLevel = Math.abs(glyph.baseline - last.baseline) < 0.25 * last.size;
  return isLevel && !stepsBack && Math.abs(glyph.angle - last.angle) < 0.1;
}

function gapBetween(before: Glyph, glyph: Glyph): number {
  return (glyph.left - before.right) / Math.min(before.size, glyph.size);
}

/** The space that was put between all the letters of a run, or 0. Single letters in a table's cells have none. */
function spacingOf(run: readonly Glyph[], gaps: readonly number[], spacingAbove: number): number {
  if (2 * gaps.filter((gap) => Math.abs(gap) < NO_GAP).length > gaps.length + 1) return 0;
  const inWords = gaps.filter((_, at) => at > 0 && !run[at].isAfterSpace).sort((a, b) => a - b);
  const spacing = inWords[Math.floor(inWords.length / 2 - 0.5)] ?? 0;
  if (spacing < 0 || Math.abs(spacing - spacingAbove) < 0.05) return spacing;
  const letters = run.filter(({ text }) => LETTER.test(text)).length;
  const spaces = run.length - 1 - inWords.length;
  const isEven = inWords[Math.floor(inWords.length / 10)] > spacing - KERNING;
  const hasWords = spaces > 0 || inWords[inWords.length - 1] > spacing + KERNING;
  const isProse = letters >= 4 && letters > 0.6 * run.length && inWords.length > 2 * spaces;
  // With the gaps between words left to chance, only drawn spaces can tell them apart.
  const isSpaced = isEven || (spaces >= 2 && inWords[Math.floor(inWords.length / 10)] > NO_GAP);
  return isProse && isSpaced && spacing < (hasWords ? MAX_SPACING : WIDE_GAP) ? spacing : 0;
}

/** The spacing before each glyph, in a run where at most some words are spaced out, for emphasis. */
function spacedWordsIn(run: readonly Glyph[], gaps: readonly number[]): number[] {
  const spacings = gaps.map(() => 0);
  for (let from = 1, to; from < run.length; from = Math.max(to, from + 1)) {
    const spacing = gaps[from];
    const isInside = (at: number): boolean =>
      at < run.length && !run[at].isAfterSpace && gaps[at] > NO_GAP && Math.abs(gaps[at] - spacing) < KERNING;
    const isEdge = (at: number): boolean =>
      at === 0 ||
      at === run.length ||
      run[at].isAfterSpace ||
      gaps[at] > spacing + KERNING ||
      !LETTER.test(run[at].text);
    for (to = from; isInside(to);) to++;
    if (to - from < 3 || spacing > WIDE_GAP || !isEdge(from - 1) || !isEdge(to)) continue;
    if (run.slice(from - 1, to - 1).every(({ text }) => LETTER.test(text))) spacings.fill(spacing, from, to);
  }
  return spacings;
}

function pieceOf(glyphs: readonly Glyph[], texts: string[]): Piece {
  const { baseline, size, angle } = glyphs[glyphs.length >> 1];
  const drawn = texts.join('');
  const text = (RIGHT_TO_LEFT.test(drawn) ? inReadingOrder(texts).join('') : drawn).replace(SHAPED, (shaped) =>
    shaped.normalize('NFKC'),
  );
  const [{ left }, { right }] = [glyphs[0], glyphs[glyphs.length - 1]];
  return { text, left, right, baseline, size, isUpright: Math.abs(angle) < 0.1 };
}

/** Hebrew and Arabic are drawn from the left like all else. Numbers and Latin words inside them keep their order. */
function inReadingOrder(texts: readonly string[]): string[] {
  const kinds = texts.map((text) =>
    /^\p{N}/u.test(text) ? 'n' : RIGHT_TO_LEFT.test(text) ? 'r' : LETTER.test(text) ? 'l' : text === ' ' ? ' ' : '.',
  );
  const isRightToLeft = kinds.filter((kind) => kind === 'r').length > 0.3 * kinds.length;
  const ordered = [...texts];
  for (const { index, 0: stretch } of kinds
    .join('')
    .matchAll(isRightToLeft ? /l(?:[^r]*[ln])?|n(?:\.?n)*/g : /r(?:[^l]*r)?/g))
    for (let at = 0; at < stretch.length; at++) ordered[index + at] = texts[index + stretch.length - 1 - at];
  return isRightToLeft ? ordered.reverse() : ordered;
}
