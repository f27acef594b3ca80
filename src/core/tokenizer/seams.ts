/** Besides a space, a seam may come before one of these, if a letter is on its other side. */
const MARKS = '\n.,。，、！？；：';
const IS_MARK = new Uint8Array(2 ** 16);
for (const mark of MARKS) IS_MARK[mark.charCodeAt(0)] = 1;

const [SPACE, RETURN] = [0x20, 0x0d];

/**
 * Seams are places where a text can be cut without changing its tokens, so that its pieces can be cached and an edit
 * stays local. The usual pre-tokenizers all split there, and the vocabulary shows whether any token spans one.
 */
export interface Seams {
  /** 1 for the UTF-16 code units after which a space is a seam. */
  readonly beforeSpace: Uint8Array;
  readonly beforeMark: Uint8Array;
}

/** `tokenTexts` holds every token's text with NUL between them. What follows an added token may depend on it. */
export function findSeams(tokenTexts: string, addedTokens: readonly string[]): Seams {
  const codeUnits = Array.from({ length: 2 ** 16 }, (_, codeUnit) => String.fromCharCode(codeUnit));
  const beforeSpace = Uint8Array.from(codeUnits, (codeUnit) => Number(/[^\s\p{Cc}▁]/u.test(codeUnit)));
  const beforeMark = Uint8Array.from(codeUnits, (codeUnit) => Number(/\p{L}/u.test(codeUnit)));
  for (const { 0: next, index } of tokenTexts.matchAll(new RegExp(`[ ${MARKS}]`, 'g'))) {
    (next === ' ' ? beforeSpace : beforeMark)[tokenTexts.charCodeAt(index - 1)] = 0;
  }
  for (const text of addedTokens) {
    const last = text.charCodeAt(text.length - 1);
    beforeSpace[last] = beforeMark[last] = 0;
  }
  return { beforeSpace, beforeMark };
}

/** The first seam after `from`, or the end of the text. */
export function nextSeam(text: string, from: number, beforeSpace: Uint8Array, beforeMark: Uint8Array): number {
  for (let at = from + 1, before = text.charCodeAt(from); at < text.length; at++) {
    const codeUnit = text.charCodeAt(at);
    if (codeUnit === SPACE ? beforeSpace[before] : IS_MARK[codeUnit] && beforeMark[before]) return at;
    if (codeUnit === RETURN && beforeMark[before] && text[at + 1] === '\n') return at;
    before = codeUnit;
  }
  return text.length;
}
