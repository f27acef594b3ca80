import { FiligreeError } from '../errors';

/** A text's tokens, as parallel arrays. Tokens that share a character each cover all of it. */
export interface Tokens {
  readonly ids: Int32Array;
  /** UTF-16 positions in the text. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** How a text's tokens relate to an earlier version's: this many are the same at each end, with no overlap. */
export interface RevisedTokens extends Tokens {
  readonly sameAtStart: number;
  readonly sameAtEnd: number;
}

const MAX_TOKEN_ID = 2 ** 20 - 1;

/** Reads a JSON array of token ids. The offsets are those of the numbers in `json`. */
export function parseTokenIds(json: string, source: string): Tokens {
  let ids: unknown;
  try {
    ids = JSON.parse(json);
  } catch {
    // Reported below, as for JSON of the wrong shape.
  }
  if (!Array.isArray(ids)) {
    throw new FiligreeError('bad-input', `${source} is not a JSON array of token ids. For text, leave out --ids.`);
  }
  const wrong = ids.findIndex((id: number) => !Number.isInteger(id) || id < 0 || id > MAX_TOKEN_ID);
  if (wrong >= 0) {
    throw new FiligreeError(
      'bad-input',
      `Item ${wrong + 1} of ${source} is not a token id. Each must be a whole number from 0 to ${MAX_TOKEN_ID}.`,
    );
  }
  const [starts, ends] = [new Int32Array(ids.length), new Int32Array(ids.length)];
  let count = 0;
  for (const { 0: digits, index } of json.matchAll(/[^\s,[\]]+/g)) {
    starts[count] = index;
    ends[count++] = index + digits.length;
  }
  return { ids: Int32Array.from(ids as number[]), starts, ends };
}
