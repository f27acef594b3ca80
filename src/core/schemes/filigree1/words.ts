import { type Positions, withLazyOffsets } from '../../evidence';
import { countBelow } from '../../typed-arrays';
import { EMPTY_HASH, extendHash, fold, SEPARATOR, STEM_LENGTH } from './fold';
import { plainWordFinder } from './plain-words';

export interface Words extends Pick<Positions, 'starts' | 'ends' | 'offsetsBetween'> {
  stemHashes: Int32Array;
}

const SECTION_LENGTH = 2 ** 15;

/** Splits a text into words and hashes their stems, in one pass that builds no strings. */
export function readWords(text: string, sectionLength: number = SECTION_LENGTH): Words {
  if (text.length > sectionLength) return readBySection(text, sectionLength);
  const { stemHashes, starts, ends, count } = reader.read(text, 0, text.length);
  return { stemHashes: stemHashes.slice(0, count), starts: starts.slice(0, count), ends: ends.slice(0, count) };
}

/** Offsets would take twice the memory of the stem hashes, and few are ever needed. So a section is read again for them. */
function readBySection(text: string, sectionLength: number): Words {
  const [cuts, counts] = [[0], [0]];
  let stemHashes: Int32Array = new Int32Array(text.length >> 2);
  let total = 0;
  for (let from = 0; from < text.length;) {
    const to = nextCut(text, from + sectionLength);
    const { count, stemHashes: found } = reader.read(text, from, to, false);
    stemHashes = withRoom(stemHashes, total + count);
    stemHashes.set(found.subarray(0, count), total);
    cuts.push((from = to));
    counts.push((total += count));
  }

  const firstWords = Int32Array.from(counts);
  const isFilled = new Uint8Array(cuts.length - 1);
  // Pages that are never written take no memory.
  const offsets = { starts: new Int32Array(total), ends: new Int32Array(total) };
  function offsetsBetween(from: number, to: number): typeof offsets {
    const first = Math.max(0, countBelow(firstWords, from) - 1);
    for (let section = first; section < isFilled.length && firstWords[section] < to; section++) {
      if (isFilled[section]) continue;
      const { starts, ends, count } = reader.read(text, cuts[section], cuts[section + 1]);
      offsets.starts.set(starts.subarray(0, count), firstWords[section]);
      offsets.ends.set(ends.subarray(0, count), firstWords[section]);
      isFilled[section] = 1;
    }
    return offsets;
  }
  return withLazyOffsets({ stemHashes: stemHashes.subarray(0, total) }, total, offsetsBetween);
}

/** The first place from `index` on that no word can span. */
function nextCut(text: string, index: number): number {
  for (; index < text.length; index++) {
    const codePoint = text.codePointAt(index) as number;
    if ((codePoint & ~0x3ff) !== 0xdc00 && fold(codePoint)[0] <= SEPARATOR) return index;
  }
  return text.length;
}

function withRoom(array: Int32Array, length: number): Int32Array {
  if (length <= array.length) return array;
  const grown = new Int32Array(array.length + length);
  grown.set(array);
  return grown;
}

/** Each reading overwrites the one before. */
class WordReader {
  stemHashes: Int32Array = new Int32Array();
  starts: Int32Array = new Int32Array();
  ends: Int32Array = new Int32Array();
  count = 0;
  private stemHash = EMPTY_HASH;
  /** Code points in the open word's stem; 0 between words. */
  private stemLength = 0;

  read(text: string, from: number, to: number, withOffsets: boolean = true): this {
    const finder = plainWordFinder();
    this.count = 0;
    for (let index = from, loadedTo = from; index < to;) {
      // The fast path starts between words. The slow one then reads a code point, and the rest of any word that it starts.
      if (finder?.isPlain(text.charCodeAt(index))) {
        if (index >= loadedTo) loadedTo = finder.load(text, index, to);
        const wordCount = finder.find(index);
        this.reserve(wordCount);
        finder.storeHashes(wordCount, this.count, this.stemHashes);
        if (withOffsets) finder.storeOffsets(wordCount, this.count, this.starts, this.ends);
        index = finder.placeAfter(wordCount);
        this.count += wordCount;
      }
      while (index < to) {
        index = this.readCodePoint(text, index);
        if (this.stemLength === 0) break;
      }
    }
    this.closeWord(to);
    return this;
  }

  private readCodePoint(text: string, index: number): number {
    const codePoint = text.codePointAt(index) as number;
    const next = index + (codePoint > 0xffff ? 2 : 1);
    const characters = fold(codePoint);
    this.reserve(characters.length);
    plainWordFinder()?.learn(codePoint, characters);
    // A combining mark belongs to the character before it, even if that word is already closed.
    if (characters.length === 0 && this.count > 0 && this.ends[this.count - 1] === index)
      this.ends[this.count - 1] = next;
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
    this.stemHash = extendHash(this.stemHash, codePoint);
    this.stemLength++;
  }

  private closeWord(end: number): void {
    if (this.stemLength === 0) return;
    this.stemHashes[this.count] = this.stemHash;
    this.ends[this.count++] = end;
    this.stemHash = EMPTY_HASH;
    this.stemLength = 0;
  }

  private reserve(words: number): void {
    const length = this.count + words + 1;
    if (length <= this.stemHashes.length) return;
    [this.stemHashes, this.starts, this.ends] = [this.stemHashes, this.starts, this.ends].map((each) =>
      withRoom(each, length),
    );
  }
}

const reader = new WordReader();
