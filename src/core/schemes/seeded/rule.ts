import { LRUCache } from 'lru-cache';
import type { NullDistribution } from '../../evidence';
import { murmur3 } from '../../random/murmur3';
import type { Sampler, SamplerStart } from '../scheme';

/** A way of sampling joined to a source of randomness, with the score and the test that go with it. */
export interface Rule {
  readonly source: Source;
  /** The first position that has a score. */
  readonly first: number;
  /** The writer leaves a token unmarked if its context came up within this many tokens before. */
  readonly history: number;
  readonly distribution: NullDistribution;
  /** The score of the draw that starts at `offset`. */
  readonly score: (values: Float64Array, offset: number) => number;
  /** For a source with few different draws: a number that is the same wherever the draw is. */
  readonly identify?: (seed: bigint, token: number) => number;
  createSampler(start: SamplerStart): Sampler;
}

/** Where a token scheme's randomness comes from: a seed for each position, and numbers for each seed and token. */
export interface Source {
  /** How many earlier tokens a seed depends on. */
  readonly reach: number;
  /** How many numbers one draw has. */
  readonly lanes: number;
  /** Set when the seed also depends on the token itself: the most candidates worth seeding in one step. */
  readonly saltedCandidates?: number;
  /** Each seed takes thousands of random numbers, so a reader remembers its draws. */
  readonly isCostly?: boolean;
  /**
   * 64 bits that stand for the context of `ids[at]`. Contexts that give the same draws must have the same seed, or
   * one piece of evidence would count twice.
   */
  readonly seedAt: (ids: ArrayLike<number>, at: number) => bigint;
  /** The draws of `tokens`, one after another. Position `at` of `ids` is one that has this seed. */
  draw(tokens: readonly number[], seed: bigint, ids: ArrayLike<number>, at: number): Float64Array;
}

/** A seed for a source that hashes the context itself. Near the start of a text the context is shorter. */
export function hashOfContext(ids: ArrayLike<number>, at: number, width: number): bigint {
  const from = Math.max(0, at - width);
  return (BigInt(murmur3(ids, from, at, 1)) << 32n) | BigInt(murmur3(ids, from, at));
}

/** The draws that each of `candidates` would have as the token after `history`. */
export function drawCandidates(
  source: Source,
  history: readonly number[],
  candidates: readonly number[],
): Float64Array {
  const ids = [...history.slice(Math.max(0, history.length - source.reach)), 0];
  const at = ids.length - 1;
  if (!source.saltedCandidates) return source.draw(candidates, source.seedAt(ids, at), ids, at);
  const draws = new Float64Array(candidates.length * source.lanes);
  candidates.forEach((candidate, index) => {
    ids[at] = candidate;
    draws.set(source.draw([candidate], source.seedAt(ids, at), ids, at), index * source.lanes);
  });
  return draws;
}

const REMEMBERED_DRAWS = 200_000;
/** A seed's own entry takes as much memory as this many draws. */
const SEED_COST = 4;

/** The source as a reader uses it: a costly one works out no recent draw twice. */
export function forReading(source: Source): Source {
  if (!source.isCostly) return source;
  const seeds = new LRUCache<bigint, Map<number, number>>({ maxSize: REMEMBERED_DRAWS * source.lanes });
  const { lanes } = source;
  const draw: Source['draw'] = (tokens, seed, ids, at) => {
    const known = seeds.get(seed) ?? new Map<number, number>();
    const missing = [...new Set(tokens)].filter((token) => !known.has(token * lanes));
    if (missing.length > 0) {
      const fresh = source.draw(missing, seed, ids, at);
      fresh.forEach((value, index) => known.set(missing[Math.floor(index / lanes)] * lanes + (index % lanes), value));
      // The cache reads an entry's size only when it is new.
      seeds.delete(seed);
      seeds.set(seed, known, { size: known.size + SEED_COST });
    }
    const draws = new Float64Array(tokens.length * lanes);
    return draws.map((_, index) => known.get(tokens[Math.floor(index / lanes)] * lanes + (index % lanes)) as number);
  };
  return { ...source, draw };
}
