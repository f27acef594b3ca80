// The seeding functions of Kirchenbauer et al. 2024, "On the Reliability of Watermarks for Large Language Models".
import { once } from '../../once';
import { torchCpu } from '../../random/torch-cpu';
import type { TorchGenerator } from '../../random/torch-generator';
import { least, modulo, wrap64 } from '../../random/words64';
import type { Source } from './rule';

/** Takes the tokens of a window, oldest first. Where the original works on tensors, it overflows as they do. */
export type WindowHash = (window: readonly bigint[], key: bigint) => bigint;

export const HASH_TABLE_SIZE = 1_000_003;

export function tableHash(generator: TorchGenerator, seed: bigint): (value: bigint) => bigint {
  const table = once(() => generator.randperm(seed, HASH_TABLE_SIZE));
  return (value) => BigInt(table()[Number(modulo(wrap64(value), BigInt(HASH_TABLE_SIZE)))] + 1);
}

export function anchoredMinhash(hash: (value: bigint) => bigint): WindowHash {
  return (window, key) => {
    const anchor = key * hash(window[window.length - 1]);
    return least(window.map((token) => wrap64(anchor * hash(token))));
  };
}

/** Not 2^64, so a negative hash gives a seed one less than its two's complement. */
export function toSeed(hash: bigint): bigint {
  return modulo(hash, 2n ** 64n - 1n);
}

const hash = tableHash(torchCpu, 2971215073n);
const hashEach = (window: readonly bigint[], key: bigint): bigint[] => window.map((token) => hash(key * token));

export const total = (values: readonly bigint[]): bigint => values.reduce((a, b) => a + b);
export const product = (values: readonly bigint[]): bigint => values.reduce((a, b) => a * b);

export const WINDOW_HASHES = {
  additive_prf: (window, key) => key * total(window),
  multiplicative_prf: (window, key) => key * wrap64(product(window)),
  minfunc_prf: (window, key) => key * least(window),
  skipgram_prf: (window, key) => hash(key * window[0]),
  anchored_skipgram_prf: (window, key) => hash(key * window[0]) * hash(key * window[window.length - 1]),
  simple_skip_prf: (window, key) => wrap64(product(hashEach(window, key).filter((_, at) => at % 2 === 0))),
  minhash_prf: (window, key) => least(hashEach(window, key)),
  anchored_minhash_prf: anchoredMinhash(hash),
  minskipgram_prf: (window, key) =>
    product(
      hashEach(window, key)
        .sort((a, b) => Number(a - b))
        .slice(0, 2),
    ),
  noncomm_prf: (window, key) => window.reduce((state, token) => BigInt.asUintN(32, state * hash(state * token)), key),
  position_prf: (window, key) => wrap64(total(window.map((token, at) => key * token * BigInt(at + 1)))),
} satisfies Record<string, WindowHash>;

export type WindowHashName = keyof typeof WINDOW_HASHES;

export const WINDOW_HASH_NAMES = Object.keys(WINDOW_HASHES) as readonly WindowHashName[];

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
