import type { Range } from '../../detection/range';
import { type Positions, UNSCORED } from '../../evidence';
import { countBelow, release, spliced } from '../../typed-arrays';
import type { Revision } from '../scheme';
import type { GramIndex } from './grams';
import { readWords, type Words } from './words';

export interface Rereading {
  readonly positions: Positions;
  /** For each identity, its identity in the original, or the original's count plus an index into `newLasts`. */
  readonly sources: Int32Array;
  /** The grams that the original lacks, each by the position of its last word in `stemHashes`. */
  readonly stemHashes: Int32Array;
  readonly newLasts: Int32Array;
}

/** Reads an edited text, folding and hashing only the words near the change. */
export function reread(text: string, revision: Revision, old: Words, oldGrams: GramIndex, context: number): Rereading {
  const { from, to, start, shift, middle } = readChange(text, revision, old);
  // The changed words, with those that share a gram with them.
  const offset = Math.max(0, from - context);
  const stemHashes = spliced(
    old.stemHashes.subarray(offset, to + context),
    from - offset,
    to - offset,
    middle.stemHashes,
    0,
  );

  const identities = spliced(oldGrams.identities, from, to, middle.stemHashes, 0).fill(UNSCORED, 0, context);
  const newGrams = new Map<string, number>();
  const newLasts: number[] = [];
  for (let last = context; last < stemHashes.length; last++) {
    const gram = stemHashes.subarray(last - context, last + 1);
    const known = oldGrams.identityOf(gram) ?? newGrams.get(gram.join());
    identities[offset + last] = known ?? oldGrams.firsts.length + newLasts.push(last) - 1;
    if (known === undefined) newGrams.set(gram.join(), identities[offset + last]);
  }

  const { firsts, sources } = renumber(identities, oldGrams.firsts.length + newLasts.length, context);
  const [starts, ends] = (['starts', 'ends'] as const).map((edge) => {
    const offsets = middle[edge].map((offset) => start + offset);
    return spliced(old[edge], from, to, offsets, shift);
  });
  return { positions: { starts, ends, identities, firsts }, sources, stemHashes, newLasts: Int32Array.from(newLasts) };
}

export function revisedHashes(text: string, revision: Revision, old: Words): Int32Array {
  const { from, to, middle } = readChange(text, revision, old);
  return spliced(old.stemHashes, from, to, middle.stemHashes, 0);
}

/** `middle` takes the place of the original's words from `from` up to `to`. Its offsets count from `start`. */
function readChange(
  text: string,
  revision: Revision,
  old: Words,
): Range & { start: number; shift: number; middle: Words } {
  const shift = text.length - revision.original.text.length;
  const [from, to] = changedWords(old, revision);
  const start = from === 0 ? 0 : old.starts[from];
  const middle = readWords(text.slice(start, to === old.stemHashes.length ? text.length : old.starts[to] + shift));
  return { from, to, start, shift, middle };
}

/** The original's words that the change could touch, out to places where no word is open. */
function changedWords({ starts, ends }: Words, { original, samePrefix, sameSuffix }: Revision): [number, number] {
  // One character, such as ½, can end a word and start the next.
  const sharesCharacter = (word: number): boolean => word > 0 && word < starts.length && ends[word - 1] > starts[word];
  // The margins allow for a change that splits or completes a surrogate pair.
  let from = Math.max(0, countBelow(starts, samePrefix - 1) - 1);
  let to = Math.min(starts.length, countBelow(starts, original.text.length - sameSuffix + 1) + 1);
  while (sharesCharacter(from)) from--;
  while (sharesCharacter(to)) to++;
  return [from, to];
}

/** Makes `identities` count up in order of first appearance again. */
function renumber(identities: Int32Array, limit: number, context: number): { firsts: Int32Array; sources: Int32Array } {
  // `renumbered` holds 1 + the new identity, or 0. The lists have one entry to spare, so that no branch is needed.
  const [renumbered, firsts, sources] = [0, 1, 2].map(() => new Int32Array(limit + 1));
  let count = 0;
  for (let position = context; position < identities.length; position++) {
    const source = identities[position];
    const ifNew = (renumbered[source] - 1) >> 31;
    firsts[count] = position;
    sources[count] = source;
    count -= ifNew;
    identities[position] = (renumbered[source] |= count & ifNew) - 1;
  }
  release(renumbered);
  return { firsts: firsts.subarray(0, count), sources: sources.subarray(0, count) };
}
