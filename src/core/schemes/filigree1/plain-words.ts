// The hot loops of reading words. Word lengths defeat branch prediction, so they use arithmetic in place of branches.
// They take only strings and typed arrays: V8 discards code that depends on a class when its last instance is collected.
import { EMPTY_UNIT, extendUnit, STEM_LENGTH } from './fold';

const NOT_PLAIN = -1;
/** For each UTF-16 unit met so far that folds to one letter or one separator, that result. */
const PLAIN_FOLDS = new Int32Array(0x10000).fill(NOT_PLAIN);

const CHUNK = 4096;
/** Scratch space for one chunk: its folded characters, and the offsets where words start and end in turn. */
const FOLDED = new Int32Array(CHUNK + STEM_LENGTH);
const EDGES = new Int32Array(CHUNK + 1);

export function markPlain(code: number, folded: number): void {
  PLAIN_FOLDS[code] = folded;
}

/** Reads up to a chunk of plain characters into the scratch space. `next` is the start of any word left open. */
export function findPlainWords(text: string, from: number): { wordCount: number; next: number } {
  const plainFolds = PLAIN_FOLDS;
  const folded = FOLDED;
  const edges = EDGES;
  const length = Math.min(CHUNK, text.length - from);
  let edgeCount = 0;
  let at = 0;
  for (let wasLetter = 0; at < length; at++) {
    const character = plainFolds[text.charCodeAt((from + at) | 0)];
    if (character < 0) break;
    const isLetter = ((character + 0xffffff) | 0) >> 24;
    folded[at] = character;
    edges[edgeCount] = at;
    edgeCount = (edgeCount + (isLetter ^ wasLetter)) | 0;
    wasLetter = isLetter;
  }
  return { wordCount: edgeCount >> 1, next: from + (edgeCount & 1 ? edges[edgeCount - 1] : at) };
}

/** Stores the words that `findPlainWords` last found, from index `into` on. */
export function storePlainWords(
  from: number,
  wordCount: number,
  into: number,
  units: Int32Array,
  starts: Int32Array,
  ends: Int32Array,
): void {
  const folded = FOLDED;
  const edges = EDGES;
  const extend = extendUnit;
  for (let word = 0; word < wordCount; word++) {
    const start = edges[word << 1];
    const end = edges[(word << 1) | 1];
    // Each mask is all ones while the stem's next character is inside the word.
    let unit = extend(EMPTY_UNIT, folded[start]);
    unit ^= (unit ^ extend(unit, folded[start + 1])) & ((start + 1 - end) >> 31);
    unit ^= (unit ^ extend(unit, folded[start + 2])) & ((start + 2 - end) >> 31);
    unit ^= (unit ^ extend(unit, folded[start + 3])) & ((start + 3 - end) >> 31);
    units[into + word] = unit;
    starts[into + word] = from + start;
    ends[into + word] = from + end;
  }
}
