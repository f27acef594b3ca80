// What one version of a long text saves the next from reading.

const STRIDE = 1024;

/** How many characters two texts share at each end, with no overlap. */
export function commonEnds(old: string, text: string): [atStart: number, atEnd: number] {
  const shorter = Math.min(old.length, text.length);
  let [start, end] = [0, 0];
  // Comparing slices is far quicker than comparing their characters.
  const isSame = (inOld: number, inText: number): boolean =>
    old.slice(inOld, inOld + STRIDE) === text.slice(inText, inText + STRIDE);
  while (start + STRIDE <= shorter && isSame(start, start)) start += STRIDE;
  while (start < shorter && old.charCodeAt(start) === text.charCodeAt(start)) start++;
  while (start + end + STRIDE <= shorter && isSame(old.length - end - STRIDE, text.length - end - STRIDE))
    end += STRIDE;
  while (start + end < shorter && old.charCodeAt(old.length - 1 - end) === text.charCodeAt(text.length - 1 - end))
    end++;
  return [start, end];
}

/** A few characters that most texts lack. A pattern must match at most `SIGN_LENGTH`, and have no anchor. */
export type Sign = RegExp | string;

const SIGN_LENGTH = 16;
const LONG_TEXT = 2 ** 15;

/** Where `sign` first stands, or −1. */
export function findSign(text: string, sign: Sign, memory?: SignMemory): number {
  if (memory && text.length >= LONG_TEXT) return memory.find(text, sign);
  return typeof sign === 'string' ? text.indexOf(sign) : text.search(sign);
}

interface Searched {
  readonly text: string;
  readonly lacks: Set<Sign>;
  /** What the same text lacked in the last version, and the part that has changed since. */
  readonly before?: { readonly lacked: ReadonlySet<Sign>; readonly changed: string };
}

/** A sign that a text lacked is looked for only where the text has changed. */
export class SignMemory {
  /** A document has several texts, such as its source and what is read out of it. They come in the same order each time. */
  private last: Searched[] = [];
  private current: Searched[] = [];

  startVersion(): void {
    [this.last, this.current] = [this.current, []];
  }

  find(text: string, sign: Sign): number {
    const { lacks, before } = this.current.find((each) => each.text === text) ?? this.add(text);
    const isLacking = lacks.has(sign) || (before?.lacked.has(sign) && findSign(before.changed, sign) < 0);
    const at = isLacking ? -1 : findSign(text, sign);
    if (at < 0) lacks.add(sign);
    return at;
  }

  private add(text: string): Searched {
    const old = this.last.shift();
    const [atStart, atEnd] = commonEnds(old?.text ?? '', text);
    const changed = text.slice(Math.max(0, atStart - SIGN_LENGTH), text.length - atEnd + SIGN_LENGTH);
    const searched = { text, lacks: new Set<Sign>(), before: old && { lacked: old.lacks, changed } };
    this.current.push(searched);
    return searched;
  }
}
