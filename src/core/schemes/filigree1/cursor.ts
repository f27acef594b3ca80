import { EMPTY_UNIT, extendUnit, fold, SEPARATOR, STEM_LENGTH } from './fold';

/** The end of a growing text: all that decides which gram the next characters touch. */
export interface Cursor {
  /** The units of the last finished words, oldest first, at most `context` of them. */
  readonly finished: readonly number[];
  readonly unit: number;
  /** Code points in the open word's stem; 0 between words. */
  readonly stemLength: number;
}

export const START: Cursor = { finished: [], unit: EMPTY_UNIT, stemLength: 0 };

export interface Advance {
  readonly cursor: Cursor;
  /** The first gram that the text creates or changes, as it stands once the whole text is appended. */
  readonly gram: readonly number[] | undefined;
}

export function advance(cursor: Cursor, text: string, context: number): Advance {
  let { finished, unit, stemLength } = cursor;
  let gram: number[] | undefined;
  let touched = false;
  const noteGram = (): void => {
    if (touched && finished.length === context) gram ??= [...finished, unit];
  };
  const closeWord = (): void => {
    if (stemLength === 0) return;
    noteGram();
    finished = [...finished, unit].slice(-context);
    unit = EMPTY_UNIT;
    stemLength = 0;
    touched = false;
  };
  for (const original of text) {
    for (const character of fold(original.codePointAt(0) as number)) {
      if (character <= SEPARATOR) closeWord();
      if (character !== SEPARATOR && stemLength < STEM_LENGTH) {
        unit = extendUnit(unit, Math.abs(character));
        stemLength++;
        touched = true;
      }
      if (character < SEPARATOR) closeWord();
    }
  }
  noteGram();
  return { cursor: { finished, unit, stemLength }, gram };
}
