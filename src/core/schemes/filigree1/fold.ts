/** A folded character is a code point that joins a word, a negated one that is a word by itself, or this. */
export const SEPARATOR = 0;

export const STEM_LENGTH = 4;
export const EMPTY_HASH = 2166136261 | 0;
export const FNV_PRIME = 16777619;

/** One step of FNV-1a. */
export function extendHash(stemHash: number, codePoint: number): number {
  return Math.imul(stemHash ^ codePoint, FNV_PRIME);
}

// Cyrillic, then Greek.
const LOOK_ALIKES = 'авекмнорстухіѕј' + 'αβεζηικμνορτυχ';
const LATIN = 'abekmhopctyxisj' + 'abezhikmnoptyx';

const DROPPED = /[\p{M}\p{DI}]/gu;
const WORD_CHARACTER = /[\p{L}\p{N}]/u;
const UNSPACED_SCRIPT = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;

// Bounded by the size of Unicode.
const folded = new Map<number, readonly number[]>();

/** What one code point of the text becomes: nothing, one folded character or several. */
export function fold(codePoint: number): readonly number[] {
  let result = folded.get(codePoint);
  if (!result) {
    const upper = String.fromCodePoint(codePoint).normalize('NFKD').replace(DROPPED, '').toUpperCase();
    // Lower-casing a whole string would treat a final sigma differently.
    result = Array.from(upper).flatMap((character) => Array.from(character.toLowerCase(), classify));
    folded.set(codePoint, result);
  }
  return result;
}

function classify(character: string): number {
  if (!WORD_CHARACTER.test(character)) return SEPARATOR;
  const lookAlike = LOOK_ALIKES.indexOf(character);
  if (lookAlike >= 0) return LATIN.charCodeAt(lookAlike);
  const codePoint = character.codePointAt(0) as number;
  return UNSPACED_SCRIPT.test(character) ? -codePoint : codePoint;
}
