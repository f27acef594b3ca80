import type { Range } from '../../detection/range';
import { type Offsets, type Positions, UNSCORED, withLazyOffsets } from '../../evidence';
import { countBelow, spliced } from '../../typed-arrays';
import type { Revision } from '../scheme';
import type { GramIndex } from './grams';
import { renumber } from './renumber';
import { readWords, type Words } from './words';

export interface Rereading {
  readonly positions: Positions;
  /** The identities in order, as runs of the original's. Those past its count are indices into `newLasts`. */
  readonly sources: readonly Range[];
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

  const changed = new Int32Array(stemHashes.length).fill(UNSCORED);
  const newGrams = new Map<string, number>();
  const newLasts: number[] = [];
  for (let last = context; last < stemHashes.length; last++) {
    const gram = stemHashes.subarray(last - context, last + 1);
    const known = oldGrams.identityOf(gram) ?? newGrams.get(gram.join());
    changed[last] = known ?? oldGrams.firsts.length + newLasts.push(last) - 1;
    if (known === undefined) newGrams.set(gram.join(), changed[last]);
  }

  const replaced = { from, to: Math.min(to + context, old.stemHashes.length) };
  const { sources, grams } = renumber(oldGrams, replaced, changed.subarray(from - offset));
  const positions = withLazyOffsets(grams, grams.count, offsetsAround(change, old));
  return { positions, sources, stemHashes, newLasts: Int32Array.from(newLasts) };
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
