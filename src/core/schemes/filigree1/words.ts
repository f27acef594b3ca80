import { EMPTY_UNIT, extendUnit, fold, SEPARATOR, STEM_LENGTH } from './fold';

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

const NOT_PLAIN = -1;
/** For each UTF-16 unit met so far that folds to one letter or one separator, that result. */
const PLAIN_FOLDS = new Int32Array(0x10000).fill(NOT_PLAIN);

const CHUNK = 4096;
/** Scratch space for one chunk: its folded characters, and the offsets where words start and end in turn. */
const FOLDED = new Int32Array(CHUNK + STEM_LENGTH);
const EDGES = new Int32Array(CHUNK + 1);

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

  /**
   * The fast path, which starts between words and returns where it stopped. Word lengths defeat the processor's
   * branch prediction, so both loops use arithmetic in place of branches.
   */
  readPlainWords(from: number): number {
    const { text } = this;
    const [plainFolds, folded, edges] = [PLAIN_FOLDS, FOLDED, EDGES];
    const length = Math.min(CHUNK, text.length - from);
    let edgeCount = 0;
    let at = 0;
    for (let wasLetter = 0; at < length; at++) {
      const character = plainFolds[text.charCodeAt(from + at)];
      if (character < 0) break;
      const isLetter = (0 - character) >>> 31;
      folded[at] = character;
      edges[edgeCount] = at;
      edgeCount += isLetter ^ wasLetter;
      wasLetter = isLetter;
    }
    this.addWords(from, edgeCount >> 1);
    // A word that is still open is read again by the slow path.
    return from + (edgeCount & 1 ? edges[edgeCount - 1] : at);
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

  private addWords(from: number, wordCount: number): void {
    this.reserve(wordCount);
    const { units, starts, ends, count } = this;
    const [folded, edges] = [FOLDED, EDGES];
    for (let word = 0; word < wordCount; word++) {
      const start = edges[2 * word];
      const end = edges[2 * word + 1];
      let unit = extendUnit(EMPTY_UNIT, folded[start]);
      for (let at = start + 1; at < start + STEM_LENGTH; at++) {
        const insideWord = (at - end) >> 31;
        unit ^= (unit ^ extendUnit(unit, folded[at])) & insideWord;
      }
      units[count + word] = unit;
      starts[count + word] = from + start;
      ends[count + word] = from + end;
    }
    this.count += wordCount;
  }

  private readCodePoint(index: number): number {
    const codePoint = this.text.codePointAt(index) as number;
    const next = index + (codePoint > 0xffff ? 2 : 1);
    const characters = fold(codePoint);
    this.reserve(characters.length);
    const isSurrogate = (this.text.charCodeAt(index) & 0xf800) === 0xd800;
    if (characters.length === 1 && characters[0] >= 0 && !isSurrogate) PLAIN_FOLDS[codePoint] = characters[0];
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
