// Which text of a changed file is new. The choice never depends on a key, so the p-value is as true as for a whole file.
import type { Span } from '../core/detection/report';
import type { LineRange } from '../core/text/lines';
import { narrowed } from './excerpt';
import type { OpenDocument } from './open-document';

/** In a script without spaces, each character counts as a word. */
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|[^\P{L}\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]+|\p{N}+/gu;
/** A word's score depends on the two before it, so three words that stood together have an old score. */
const PHRASE = 3;
/** Shorter runs of old phrases come about by chance, and stay. */
const LEAST_OLD_WORDS = { atAnEnd: 4, inside: 6 };
/** Old words in so short a gap belong to the edit around them. */
const BRIDGED_CHARACTERS = 60;

/**
 * Keeps the `added` lines, or all if they are not known, less the wording that stood in an earlier version. So a
 * corrected typing error, a new line width or a moved paragraph adds next to nothing.
 */
export function narrowToNewText(
  document: OpenDocument,
  added: readonly LineRange[] | undefined,
  earlier: readonly string[],
): OpenDocument {
  const { text } = document;
  const lines = added ? spansOfLines(text, added) : [{ start: 0, end: text.length }];
  const isOld = earlier.length > 0 ? phraseTest(earlier) : undefined;
  const [stretches, bounds]: Span[][] = [[], []];
  for (const span of joined(lines, (gap) => text.slice(gap.start, gap.end).trim() === '')) {
    const fresh = isOld ? newStretchesIn(text, span, isOld) : [{ own: span, withContext: span }];
    stretches.push(
      ...joined(
        fresh.map(({ withContext }) => withContext),
        ({ start, end }) => end <= start,
      ),
    );
    bounds.push(
      ...joined(
        fresh.map(({ own }) => own),
        ({ start, end }) => end - start <= BRIDGED_CHARACTERS,
      ),
    );
  }
  return narrowed(document, stretches, bounds);
}

/** Lines as git counts them: each ends at LF. */
function spansOfLines(text: string, ranges: readonly LineRange[]): Span[] {
  let [line, offset] = [1, 0];
  const startOf = (wanted: number): number => {
    for (; line < wanted && offset < text.length; line++) offset = text.indexOf('\n', offset) + 1 || text.length;
    return offset;
  };
  return ranges
    .map((range) => {
      const [start, next] = [startOf(range.line), startOf(range.endLine + 1)];
      return { start, end: start + text.slice(start, next).trimEnd().length };
    })
    .filter(({ start, end }) => start < end);
}

function joined(spans: readonly Span[], joins: (gap: Span) => boolean): Span[] {
  const result: Span[] = [];
  for (const span of spans) {
    const last = result.at(-1);
    if (last && joins({ start: last.end, end: span.start })) result[result.length - 1] = { ...last, end: span.end };
    else result.push(span);
  }
  return result;
}

interface Stretch {
  readonly own: Span;
  /** With the old words on each side whose scores, or whose neighbours' scores, have changed. */
  readonly withContext: Span;
}

function newStretchesIn(text: string, span: Span, isOld: (phrase: number) => boolean): Stretch[] {
  const [starts, ends, old]: [number[], number[], boolean[]] = [[], [], []];
  forEachWord(text.slice(span.start, span.end), (start, end, phrase) => {
    starts.push(span.start + start);
    old.push(ends.push(span.start + end) >= PHRASE && isOld(phrase));
  });
  const count = starts.length;
  const spanOf = (from: number, to: number): Span => ({
    start: from <= 0 ? span.start : starts[from],
    end: to >= count ? span.end : ends[to - 1],
  });
  const stretches: Stretch[] = [];
  let reached = 0;
  const keepUpTo = (to: number): void => {
    // Where words were only taken out, nothing is new.
    if (to > reached || count === 0)
      stretches.push({ own: spanOf(reached, to), withContext: spanOf(reached - PHRASE + 1, to + PHRASE - 1) });
  };
  for (let first = old.indexOf(true), to; first >= 0; first = old.indexOf(true, to)) {
    for (to = first; old[to];) to++;
    const from = first - PHRASE + 1;
    const least = from === 0 || to === count ? LEAST_OLD_WORDS.atAnEnd : LEAST_OLD_WORDS.inside;
    if (to - from < Math.min(least, count)) continue;
    keepUpTo(from);
    reached = to;
  }
  keepUpTo(count);
  return stretches;
}

/** A table of bits in place of a set: it errs for one phrase in 30 or more, and never for a run of them. */
function phraseTest(texts: readonly string[]): (phrase: number) => boolean {
  const length = texts.reduce((total, text) => total + text.length, 0);
  const bits = new Uint8Array(2 ** Math.min(27, Math.max(20, Math.ceil(Math.log2(4 * length + 1)))));
  const byteOf = (phrase: number): number => (phrase >>> 3) & (bits.length - 1);
  for (const text of texts) forEachWord(text, (_, __, phrase) => void (bits[byteOf(phrase)] |= 1 << (phrase & 7)));
  return (phrase) => (bits[byteOf(phrase)] & (1 << (phrase & 7))) !== 0;
}

/** `phrase` is a hash of the word and the two before it, whatever their case and whatever stands between them. */
function forEachWord(text: string, visit: (start: number, end: number, phrase: number) => void): void {
  let [second, last] = [0, 0];
  for (const { index, 0: word } of text.matchAll(WORD)) {
    const lowerCase = word.toLowerCase();
    let own = 0x811c9dc5;
    for (let at = 0; at < lowerCase.length; at++) own = Math.imul(own ^ lowerCase.charCodeAt(at), 0x01000193);
    const mixed = Math.imul(Math.imul(second, 0x9e3779b1) ^ last, 0x85ebca6b) ^ own;
    visit(index, index + word.length, mixed ^ (mixed >>> 15));
    [second, last] = [last, own];
  }
}
