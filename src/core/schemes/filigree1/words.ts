import { EMPTY_UNIT, extendUnit, fold, SEPARATOR, STEM_LENGTH } from './fold';
import { findPlainWords, markPlain, storePlainWords } from './plain-words';

export interface Words {
  readonly units: Int32Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Splits a text into words and hashes their stems, in one pass that builds no strings. */
export function readWords(text: string): Words {
  const reader = new WordReader(text);
  for (let index = 0; index < text.length;) index = reader.readOneWord(reader.readPlainWords(index));
  return reader.finish();
}

class WordReader {
  private units: Int32Array;
  private starts: Int32Array;
  private ends: Int32Array;
  private count = 0;
  private unit = EMPTY_UNIT;
  /** Code points in the open word's stem; 0 between words. */
  private stemLength = 0;

  constructor(private readonly text: string) {
    const capacity = (text.length >> 2) + 16;
    this.units = new Int32Array(capacity);
    this.starts = new Int32Array(capacity);
    this.ends = new Int32Array(capacity);
  }

  /** The fast path, which starts between words and returns where it stopped. */
  readPlainWords(from: number): number {
    const { wordCount, next } = findPlainWords(this.text, from);
    this.reserve(wordCount);
    storePlainWords(from, wordCount, this.count, this.units, this.starts, this.ends);
    this.count += wordCount;
    return next;
  }

  /** The slow path: at least one code point, and on to the end of any word that it starts. */
  readOneWord(from: number): number {
    for (let index = from; index < this.text.length;) {
      index = this.readCodePoint(index);
      if (this.stemLength === 0) return index;
    }
    return this.text.length;
  }

  finish(): Words {
    this.closeWord(this.text.length);
    const used = (array: Int32Array): Int32Array => array.subarray(0, this.count);
    return { units: used(this.units), starts: used(this.starts), ends: used(this.ends) };
  }

  private readCodePoint(index: number): number {
    const codePoint = this.text.codePointAt(index) as number;
    const next = index + (codePoint > 0xffff ? 2 : 1);
    const characters = fold(codePoint);
    this.reserve(characters.length);
    const isSurrogate = (this.text.charCodeAt(index) & 0xf800) === 0xd800;
    if (characters.length === 1 && characters[0] >= 0 && !isSurrogate) markPlain(codePoint, characters[0]);
    // A combining mark belongs to the character before it, even if that word is already closed.
    if (characters.length === 0 && this.ends[this.count - 1] === index) this.ends[this.count - 1] = next;
    for (let at = 0; at < characters.length; at++) {
      const character = characters[at];
      if (character <= SEPARATOR) this.closeWord(at === 0 ? index : next);
      if (character !== SEPARATOR) this.addLetter(Math.abs(character), index);
      if (character < SEPARATOR) this.closeWord(next);
    }
    return next;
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

  private reserve(words: number): void {
    if (this.count + words < this.units.length - 1) return;
    const doubled = (array: Int32Array): Int32Array => {
      const grown = new Int32Array(2 * array.length + words);
      grown.set(array);
      return grown;
    };
    this.units = doubled(this.units);
    this.starts = doubled(this.starts);
    this.ends = doubled(this.ends);
  }
}
