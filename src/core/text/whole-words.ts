// Words as `filigree-1` folds them, but not cut to stems. The record's format depends on these hashes.
import { EMPTY_HASH, extendHash, fold, SEPARATOR } from '../schemes/filigree1/fold';

export interface WholeWords {
  readonly hashes: Int32Array;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

const ASCII_FOLDS = Uint8Array.from({ length: 128 }, (_, code) => {
  const lowerCase = code | 0x20;
  return (lowerCase >= 0x61 && lowerCase <= 0x7a) || (code >= 0x30 && code <= 0x39) ? lowerCase : SEPARATOR;
});

export function readWholeWords(text: string): WholeWords {
  let rows = new Int32Array(3 * (16 + (text.length >> 2)));
  let used = 0;
  const add = (hash: number, start: number, end: number): void => {
    if (used === rows.length) {
      const old = rows;
      (rows = new Int32Array(2 * used)).set(old);
    }
    rows[used++] = hash;
    rows[used++] = start;
    rows[used++] = end;
  };
  let [hash, start, end] = [EMPTY_HASH, -1, 0];
  for (let at = 0, next; at < text.length; at = next) {
    const unit = text.charCodeAt(at);
    next = at + 1;
    if (unit < 128) {
      const letter = ASCII_FOLDS[unit];
      if (letter === SEPARATOR) {
        if (start >= 0) add(hash, start, end);
        start = -1;
        continue;
      }
      hash = extendHash(start < 0 ? EMPTY_HASH : hash, letter);
      if (start < 0) start = at;
      end = next;
      continue;
    }
    const codePoint = text.codePointAt(at) as number;
    if (codePoint > 0xffff) next++;
    for (const character of fold(codePoint)) {
      if (character <= SEPARATOR && start >= 0) add(hash, start, end);
      if (character <= SEPARATOR) start = -1;
      if (character < SEPARATOR) add(extendHash(EMPTY_HASH, -character), at, next);
      if (character <= SEPARATOR) continue;
      hash = extendHash(start < 0 ? EMPTY_HASH : hash, character);
      if (start < 0) start = at;
    }
    if (start >= 0) end = next;
  }
  if (start >= 0) add(hash, start, end);
  const [hashes, starts, ends] = [0, 1, 2].map(() => new Int32Array(used / 3));
  for (let word = 0; word < hashes.length; word++) {
    hashes[word] = rows[3 * word];
    starts[word] = rows[3 * word + 1];
    ends[word] = rows[3 * word + 2];
  }
  return { hashes, starts, ends };
}
