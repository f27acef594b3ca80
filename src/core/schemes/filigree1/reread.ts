import { countBelow } from '../../count-below';
import { type Positions, UNSCORED } from '../../evidence';
import { spliced } from '../../spliced';
import type { Revision } from '../scheme';
import type { GramIndex } from './grams';
import { readWords, type Words } from './words';

export interface Rereading {
  readonly positions: Positions;
  /** For each identity, its identity in the original, or the original's count plus an index into `newLasts`. */
  readonly sources: Int32Array;
  /** The grams that the original lacks, each by the position of its last word in `units`. */
  readonly units: Int32Array;
  readonly newLasts: Int32Array;
}

/** Reads an edited text, folding and hashing only the words near the change. */
export function reread(text: string, revision: Revision, old: Words, oldGrams: GramIndex, context: number): Rereading {
  const shift = text.length - revision.original.text.length;
  const [from, to] = changedWords(old, revision);
  const start = from === 0 ? 0 : old.starts[from];
  const middle = readWords(text.slice(start, to === old.units.length ? text.length : old.starts[to] + shift));
  const units = spliced(old.units, from, to, middle.units, 0);

  const identities = spliced(oldGrams.identities, from, to, middle.units, 0).fill(UNSCORED, 0, context);
  const newGrams = new Map<string, number>();
  const newLasts: number[] = [];
  const lastChanged = Math.min(units.length, from + middle.units.length + context);
  for (let position = Math.max(from, context); position < lastChanged; position++) {
    const gram = units.subarray(position - context, position + 1);
    const known = oldGrams.identityOf(gram) ?? newGrams.get(gram.join());
    identities[position] = known ?? oldGrams.firsts.length + newLasts.push(position) - 1;
    if (known === undefined) newGrams.set(gram.join(), identities[position]);
  }

  const { firsts, sources } = renumber(identities, oldGrams.firsts.length + newLasts.length, context);
  const [starts, ends] = (['starts', 'ends'] as const).map((edge) => {
    const offsets = middle[edge].map((offset) => start + offset);
    return spliced(old[edge], from, to, offsets, shift);
  });
  return { positions: { starts, ends, identities, firsts }, sources, units, newLasts: Int32Array.from(newLasts) };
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
  const renumbered = new Int32Array(limit).fill(UNSCORED);
  const firsts = new Int32Array(limit);
  const sources = new Int32Array(limit);
  let count = 0;
  for (let position = context; position < identities.length; position++) {
    const source = identities[position];
    if (renumbered[source] < 0) {
      firsts[count] = position;
      sources[count] = source;
      renumbered[source] = count++;
    }
    identities[position] = renumbered[source];
  }
  return { firsts: firsts.subarray(0, count), sources: sources.subarray(0, count) };
}
