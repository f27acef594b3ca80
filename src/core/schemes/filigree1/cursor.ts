import { EMPTY_HASH, extendHash, fold, SEPARATOR, STEM_LENGTH } from './fold';
import { readWords } from './words';

/** The end of a growing text: all that decides which gram the next characters touch. */
export interface Cursor {
  /** The stem hashes of the last finished words, oldest first, at most `context` of them. */
  readonly finished: readonly number[];
  readonly stemHash: number;
  /** Code points in the open word's stem; 0 between words. */
  readonly stemLength: number;
}

export const START: Cursor = { finished: [], stemHash: EMPTY_HASH, stemLength: 0 };

export interface Advance {
  readonly cursor: Cursor;
  /** The first gram that the text creates or changes, as it stands once the whole text is appended. */
  readonly gram: readonly number[] | undefined;
}

/** A cursor on its way through a text. */
interface Walk {
  finished: readonly number[];
  stemHash: number;
  stemLength: number;
  /** The text has changed the open word's stem. */
  touched: boolean;
  gram: number[] | undefined;
  readonly closed: number[][] | undefined;
}

export function cursorAfter(text: string, context: number): Cursor {
  const lastWordsStart = readWords(text).starts.at(-context - 1) ?? 0;
  return advance(START, text.slice(lastWordsStart), context).cursor;
}

/** Adds to `closed` the gram of each word that the text ends. */
export function advance(
  { finished, stemHash, stemLength }: Cursor,
  text: string,
  context: number,
  closed?: number[][],
): Advance {
  const walk: Walk = { finished, stemHash, stemLength, touched: false, gram: undefined, closed };
  for (let at = 0; at < text.length; at++) {
    const codePoint = text.codePointAt(at) as number;
    if (codePoint > 0xffff) at++;
    for (const character of fold(codePoint)) {
      if (character <= SEPARATOR) closeWord(walk, context);
      if (character !== SEPARATOR && walk.stemLength < STEM_LENGTH) {
        walk.stemHash = extendHash(walk.stemHash, Math.abs(character));
        walk.stemLength++;
        walk.touched = true;
      }
      if (character < SEPARATOR) closeWord(walk, context);
    }
  }
  noteGram(walk, context);
  return { cursor: walk, gram: walk.gram };
}

function noteGram(walk: Walk, context: number): void {
  if (walk.touched && walk.finished.length === context) walk.gram ??= lastHashes(walk, context + 1);
}

function closeWord(walk: Walk, context: number): void {
  if (walk.stemLength === 0) return;
  noteGram(walk, context);
  if (walk.finished.length === context) walk.closed?.push(lastHashes(walk, context + 1));
  walk.finished = lastHashes(walk, context);
  walk.stemHash = EMPTY_HASH;
  walk.stemLength = 0;
  walk.touched = false;
}

/** At most `count` stem hashes, ending with the open word's. */
function lastHashes({ finished, stemHash }: Walk, count: number): number[] {
  const stemHashes: number[] = [];
  for (let at = Math.max(0, finished.length + 1 - count); at < finished.length; at++) stemHashes.push(finished[at]);
  stemHashes.push(stemHash);
  return stemHashes;
}

/** Two UTF-16 code units for each word, which is several times quicker than printing the numbers. */
export function nameOf(gram: readonly number[]): string {
  let name = '';
  for (const stemHash of gram) name += String.fromCharCode(stemHash >>> 16, stemHash & 0xffff);
  return name;
}
