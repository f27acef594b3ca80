// A document with all its wordings, as a graph of letters. Spaces and punctuation are left out, since retyping and OCR
// move them.
import type { Span } from '../core/detection/report';
import { fold, SEPARATOR } from '../core/schemes/filigree1/fold';
import type { Choice } from '../marking/choices';

export interface Letters {
  /** A letter of a script with no spaces is negated. */
  readonly codes: Int32Array;
  readonly offsets: Int32Array;
}

export function lettersOf(text: string): Letters {
  // One character folds to at most 18, and hardly any to more than one.
  let [codes, offsets] = [new Int32Array(text.length + 18), new Int32Array(text.length + 18)];
  let [count, offset] = [0, 0];
  for (const character of text) {
    if (count + 18 > codes.length)
      [codes, offsets] = [codes, offsets].map((old) => new Int32Array(2 * count + 18).map((_, at) => old[at]));
    for (const code of fold(character.codePointAt(0) as number)) {
      if (code === SEPARATOR) continue;
      codes[count] = code;
      offsets[count++] = offset;
    }
    offset += character.length;
  }
  return { codes: codes.subarray(0, count), offsets: offsets.subarray(0, count) };
}

export interface Letter {
  readonly code: number;
  /** In the text. For a letter of a choice, that is where the choice starts. */
  readonly offset: number;
  /** Absent for a letter that every copy has. */
  readonly wording?: Wording;
  /** The choices that lie wholly before it, and the one that it is in. */
  readonly choicesBefore: number;
  readonly next: Letter[];
}

export interface Wording {
  readonly choice: number;
  readonly option: number;
  readonly length: number;
  /** It is not a part of another wording, so it is known even without its neighbours. */
  readonly isDistinct: boolean;
}

/** A search starts wherever this many letters in a row fit. */
export const SEED_LETTERS = 6;
const LEAST_DISTINCT_LETTERS = 4;
/** A run of choices that may all be empty would otherwise give every letter thousands of ways on. */
const [MAX_WAYS, MAX_SEEDS] = [64, 64];

export function extendSeed(seed: number, code: number): number {
  return (Math.imul(seed, 0x9e3779b1) + code) & 0x3fffffff;
}

export class Lattice {
  /** By the hash of their first letters. */
  readonly seeds = new Map<number, Letter[]>();
  /** For each choice, its option that has no letters, or -1. */
  readonly emptyOptions: number[] = [];

  constructor(text: string, choices: readonly Choice[]) {
    const all: Letter[] = [];
    const chain = (
      from: Letter[],
      { codes, offsets }: Letters,
      start: number,
      choicesBefore: number,
      wording?: Wording,
    ): Letter[] => {
      codes.forEach((code, at) => {
        const letter = { code, offset: wording ? start : start + offsets[at], wording, choicesBefore, next: [] };
        for (const before of from) before.next.push(letter);
        all.push(letter);
        from = [letter];
      });
      return from;
    };
    const plain = (from: Letter[], { start, end }: Span, choicesBefore: number): Letter[] =>
      chain(from, lettersOf(text.slice(start, end)), start, choicesBefore);

    let [tails, reached]: [Letter[], number] = [[], 0];
    choices.forEach(({ start, end, others }, choice) => {
      const heads = plain(tails, { start: reached, end: start }, choice);
      const wordings = [text.slice(start, end), ...others].map(lettersOf);
      const spelled = wordings.map(({ codes }) => `,${codes.join()},`);
      this.emptyOptions.push(wordings.findIndex(({ codes }) => codes.length === 0));
      const ends = wordings.flatMap((letters, option) => {
        const { length } = letters.codes;
        const isDistinct =
          length >= LEAST_DISTINCT_LETTERS &&
          wordings.length <= MAX_WAYS &&
          !spelled.some((other, at) => at !== option && other.includes(spelled[option]));
        return chain(heads, letters, start, choice + 1, { choice, option, length, isDistinct });
      });
      [tails, reached] = [[...new Set(ends)].slice(-MAX_WAYS), end];
    });
    plain(tails, { start: reached, end: text.length }, choices.length);
    for (const letter of all) this.addSeeds(letter);
  }

  private addSeeds(first: Letter): void {
    let left = MAX_SEEDS;
    const walk = (letter: Letter, before: number, length: number): void => {
      const seed = extendSeed(before, letter.code);
      if (length < SEED_LETTERS) {
        for (const next of letter.next) if (left > 0) walk(next, seed, length + 1);
        return;
      }
      left--;
      const known = this.seeds.get(seed);
      if (!known) this.seeds.set(seed, [first]);
      else if (known.at(-1) !== first) known.push(first);
    };
    walk(first, 0, 1);
  }
}
