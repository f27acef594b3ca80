import type { Range } from '../../detection/range';
import { type Offsets, type Positions, UNSCORED, withLazyOffsets } from '../../evidence';
import { countBelow, release, spliced } from '../../typed-arrays';
import type { Revision } from '../scheme';
import type { GramIndex } from './grams';
import { readWords, type Words } from './words';

export interface Rereading {
  readonly positions: Positions;
  /** This many identities first appear before the change, and are the original's. */
  readonly kept: number;
  /** For each later one, its identity in the original, or the original's count plus an index into `newLasts`. */
  readonly sources: Int32Array;
  /** The grams that the original lacks, each by the position of its last word in `stemHashes`. */
  readonly stemHashes: Int32Array;
  readonly newLasts: Int32Array;
}

/** Reads an edited text, folding and hashing only the words near the change. */
export function reread(text: string, revision: Revision, old: Words, oldGrams: GramIndex, context: number): Rereading {
  const change = readChange(text, revision, old);
  const { from, to, middle } = change;
  // The changed words, with those that share a gram with them.
  const offset = Math.max(0, from - context);
  const stemHashes = spliced(
    old.stemHashes.subarray(offset, to + context),
    from - offset,
    to - offset,
    middle.stemHashes,
  );

  const identities = spliced(oldGrams.identities, from, to, middle.stemHashes).fill(UNSCORED, 0, context);
  const newGrams = new Map<string, number>();
  const newLasts: number[] = [];
  for (let last = context; last < stemHashes.length; last++) {
    const gram = stemHashes.subarray(last - context, last + 1);
    const known = oldGrams.identityOf(gram) ?? newGrams.get(gram.join());
    identities[offset + last] = known ?? oldGrams.firsts.length + newLasts.push(last) - 1;
    if (known === undefined) newGrams.set(gram.join(), identities[offset + last]);
  }

  const keptFirsts = oldGrams.firsts.subarray(0, countBelow(oldGrams.firsts, from));
  const limit = oldGrams.firsts.length + newLasts.length;
  const { firsts, sources } = renumber(identities, limit, Math.max(from, context), keptFirsts);
  const positions = withLazyOffsets({ identities, firsts }, identities.length, offsetsAround(change, old));
  return { positions, kept: keptFirsts.length, sources, stemHashes, newLasts: Int32Array.from(newLasts) };
}

function offsetsAround({ from, to, start, shift, middle }: Change, old: Words): (from: number, to: number) => Offsets {
  const tail = from + middle.stemHashes.length;
  const count = tail + old.stemHashes.length - to;
  // Pages that are never written take no memory.
  const offsets = { starts: new Int32Array(count), ends: new Int32Array(count) };
  return (first, last) => {
    for (const edge of ['starts', 'ends'] as const) {
      const [own, before, changed] = [offsets[edge], old[edge], middle[edge]];
      for (let at = first; at < last; at++)
        own[at] = at < from ? before[at] : at < tail ? start + changed[at - from] : before[at - tail + to] + shift;
    }
    return offsets;
  };
}

export function revisedHashes(text: string, revision: Revision, old: Words): Int32Array {
  const { from, to, middle } = readChange(text, revision, old);
  return spliced(old.stemHashes, from, to, middle.stemHashes);
}

/** `middle` takes the place of the original's words from `from` up to `to`. Its offsets count from `start`. */
interface Change extends Range {
  readonly start: number;
  readonly shift: number;
  readonly middle: Words;
}

function readChange(text: string, revision: Revision, old: Words): Change {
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

/** Makes `identities` count up in order of first appearance again, from the position `from` on. */
function renumber(
  identities: Int32Array,
  limit: number,
  from: number,
  keptFirsts: Int32Array,
): { firsts: Int32Array; sources: Int32Array } {
  // `renumbered` holds 1 + the new identity, or 0. The lists have one entry to spare, so that no branch is needed.
  const [renumbered, firsts, sources] = [0, 1, 2].map(() => new Int32Array(limit + 1));
  let count = keptFirsts.length;
  firsts.set(keptFirsts);
  for (let identity = 0; identity < count; identity++) renumbered[identity] = identity + 1;
  for (let position = from; position < identities.length; position++) {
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
