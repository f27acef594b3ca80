import type { Source } from './source';
import { toSeed } from './window-hashes';

export interface Seeding extends Pick<Source, 'reach' | 'saltedCandidates'> {
  /** What is passed to `manual_seed`. */
  readonly seedAt: Source['seedAt'];
}

/** Seeds from the `width` tokens before a position. */
export function seedingFromContext(width: number, hash: (window: bigint[]) => bigint): Seeding {
  return { reach: width, seedAt: (ids, at) => hash(windowOf(ids, at - width, at)) };
}

/** Seeds from `width` tokens of which the last is the candidate itself. Only the likeliest `candidates` get a bonus. */
export function selfSaltedSeeding(width: number, candidates: number, hash: (window: bigint[]) => bigint): Seeding {
  return {
    reach: width - 1,
    saltedCandidates: candidates,
    seedAt: (ids, at) => hash(windowOf(ids, at + 1 - width, at + 1)),
  };
}

/** The first scheme of all: the key times the previous token. */
export function lefthash(key: bigint): Seeding {
  return seedingFromContext(1, ([previous]) => toSeed(key * previous));
}

function windowOf(ids: ArrayLike<number>, from: number, to: number): bigint[] {
  const window: bigint[] = [];
  for (let at = from; at < to; at++) window.push(BigInt(ids[at]));
  return window;
}
