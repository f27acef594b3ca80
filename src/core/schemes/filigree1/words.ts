import { EMPTY_UNIT, extendUnit, fold, SEPARATOR, STEM_LENGTH } from './fold';

export interface Words {
  readonly units: Int32Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Splits a text into words and hashes their stems, in one pass that builds no strings. */
export function readWords(text: string): Words {
  const reader = new WordReader(text);
  for (let index = 0; index < text.length;) {
    index = reader.readPlainRun(index);
    if (index < text.length) index = reader.readCodePoint(index);
  }
  return reader.finish();
}

const NOT_PLAIN = -1;
/** For each UTF-16 unit met so far that folds to one letter or one separator, that result. */
const plainFolds = new Int32Array(0x10000).fill(NOT_PLAIN);

/** The most words that one code point can fold to, with room to spare. */
const HEADROOM = 32;

class WordReader {
  private units: Int32Array;
  private starts: Int32Array;
  private ends: Int32Array;
  private count = 0;
  private unit = EMPTY_UNIT;
  /** Code points in the open word's stem; 0 between words. */
  private stemLength = 0;

  constructor(private readonly text: string) {
    const capacity = (text.length >> 2) + 2 * HEADROOM;
    this.units = new Int32Array(capacity);
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
  }

  /** The hot loop. Returns the index of the first character that it leaves to `readCodePoint`. */
  readPlainRun(from: number): number {
    const { text, units, starts, ends } = this;
    let { count, unit, stemLength } = this;
    const limit = Math.min(text.length, from + 2 * (units.length - HEADROOM - count));
    let index = from;
    for (; index < limit; index++) {
      const character = plainFolds[text.charCodeAt(index)];
      if (character > 0) {
        if (stemLength === 0) starts[count] = index;
        if (stemLength < STEM_LENGTH) {
          unit = extendUnit(unit, character);
          stemLength++;
        }
      } else if (character === NOT_PLAIN) {
        break;
      } else if (stemLength > 0) {
        units[count] = unit;
        ends[count++] = index;
        unit = EMPTY_UNIT;
        stemLength = 0;
      }
    }
    this.count = count;
    this.unit = unit;
    this.stemLength = stemLength;
    return index;
  }

  readCodePoint(index: number): number {
    if (this.count + HEADROOM >= this.units.length) this.grow();
    const codePoint = this.text.codePointAt(index) as number;
    const next = index + (codePoint > 0xffff ? 2 : 1);
    const characters = fold(codePoint);
    const isSurrogate = (this.text.charCodeAt(index) & 0xf800) === 0xd800;
    if (characters.length === 1 && characters[0] >= 0 && !isSurrogate) plainFolds[codePoint] = characters[0];
    // A combining mark belongs to the character before it, even if that word is already closed.
    if (characters.length === 0 && this.ends[this.count - 1] === index) this.ends[this.count - 1] = next;
    characters.forEach((character, at) => {
      if (character <= SEPARATOR) this.closeWord(at === 0 ? index : next);
      if (character !== SEPARATOR) this.addLetter(Math.abs(character), index);
      if (character < SEPARATOR) this.closeWord(next);
    });
    return next;
  }

  finish(): Words {
    this.closeWord(this.text.length);
    const used = (array: Int32Array): Int32Array => array.subarray(0, this.count);
    return { units: used(this.units), starts: used(this.starts), ends: used(this.ends) };
  }

  private addLetter(codePoint: number, index: number): void {
    if (this.stemLength === 0) this.starts[this.count] = index;
    if (this.stemLength === STEM_LENGTH) return;
    this.unit = extendUnit(this.unit, codePoint);
    this.stemLength++;
  }

  private closeWord(end: number): void {
    if (this.stemLength === 0) return;
    this.units[this.count] = this.unit;
    this.ends[this.count++] = end;
    this.unit = EMPTY_UNIT;
    this.stemLength = 0;
  }

  private grow(): void {
    const doubled = (array: Int32Array): Int32Array => {
      const grown = new Int32Array(2 * array.length);
      grown.set(array);
      return grown;
    };
    this.units = doubled(this.units);
    this.starts = doubled(this.starts);
    this.ends = doubled(this.ends);
  }
}
