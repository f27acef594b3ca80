import { type Evidence, type Positions, UNSCORED } from '../../evidence';
import type { Tokens } from '../../tokenizer/tokens';
import { numberRows } from '../seeded/numbering';
import type { Generator, Novelty } from './generator';

/** Which positions of a text have a score. That depends on what repeats, and never on the random numbers. */
export interface Ledger {
  readonly positions: Positions;
  /** One for each identity. */
  readonly novelties: readonly Novelty[];
}

/** `rows` has equal numbers at the positions that use the same row. Positions before `first` are left out. */
export function ledgerOf(generator: Generator, { ids, starts, ends }: Tokens, rows: Int32Array, first: number): Ledger {
  const pairs = numberPairs(rows, ids);
  const identityOfPair = new Map<number, number>();
  const [rowsSeen, tokensSeen] = [new Set<number>(), new Set<number>()];
  const identities = new Int32Array(ids.length).fill(UNSCORED);
  const firsts: number[] = [];
  const novelties: Novelty[] = [];
  for (let at = first; at < ids.length; at++) {
    const token = ids[at];
    const novelty = {
      token,
      isNewRow: !rowsSeen.has(rows[at]),
      isNewToken: !tokensSeen.has(token),
      tokensSeen: tokensSeen.size,
    };
    if (!identityOfPair.has(pairs[at]) && generator.counts(novelty)) {
      identityOfPair.set(pairs[at], firsts.length);
      rowsSeen.add(rows[at]);
      tokensSeen.add(token);
      firsts.push(at);
      novelties.push(novelty);
    }
    identities[at] = identityOfPair.get(pairs[at]) ?? UNSCORED;
  }
  return { positions: { count: ids.length, starts, ends, identities, firsts: Int32Array.from(firsts) }, novelties };
}

export function evidenceOf(generator: Generator, { positions, novelties }: Ledger, draws: Float64Array): Evidence {
  const scores = new Float64Array(novelties.length);
  for (let at = 0; at < scores.length; at++) scores[at] = generator.score(draws[positions.firsts[at]], novelties[at]);
  return { positions, scores, distribution: generator.distribution };
}

/** Positions with the same row and token get the same number. Numbers count up from 0 in order of first appearance. */
export function numberPairs(rows: Int32Array, ids: Int32Array): Int32Array {
  const pairs = new Int32Array(2 * ids.length);
  for (let at = 0; at < ids.length; at++) {
    pairs[2 * at] = rows[at];
    pairs[2 * at + 1] = ids[at];
  }
  return numberRows(pairs, 2).numbers;
}
