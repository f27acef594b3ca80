// SynthID-Text's g-values. Both forms run a linear congruential hash over context, token and layer key.
import { createHash } from 'node:crypto';
import { defineKernel } from '../../kernel';
import { once } from '../../once';
import type { TorchGenerator } from '../../random/torch-generator';
import { lowWord, modulo } from '../../random/words64';
import { sum } from '../../stats/sum';
import type { LayerSource } from '../rules/tournament';

const MULTIPLIER = 6364136223846793005n;
const LOW_MULTIPLIER = lowWord(MULTIPLIER);
/** In a smaller table, different n-grams land on one row too often to pass for independent. */
const LARGE_TABLE = 2 ** 16;

function step(hash: bigint, value: bigint): bigint {
  // Wrapping each result lets V8 keep it in a register.
  return BigInt.asIntN(64, BigInt.asIntN(64, BigInt.asIntN(64, hash + value) * MULTIPLIER) + 1n);
}

function layerSource(
  contextWidth: number,
  start: bigint,
  layerNames: readonly unknown[],
  fillLane: (gramHash: bigint, from: number, to: number) => number,
): LayerSource {
  const depth = layerNames.length;
  const lanes = Math.ceil(depth / 32);
  return {
    reach: contextWidth,
    lanes,
    depth,
    chance: 0.5,
    distinctLayers: [...layerNames.keys()].filter((layer) => layerNames.indexOf(layerNames[layer]) === layer),
    seedAt(ids, at) {
      let hash = start;
      for (let earlier = at - contextWidth; earlier < at; earlier++) hash = step(hash, BigInt(ids[earlier]));
      return hash;
    },
    draw(tokens, seed) {
      const draws = new Float64Array(tokens.length * lanes);
      for (let at = 0; at < tokens.length; at++) {
        const hash = step(seed, BigInt(tokens[at]));
        for (let lane = 0; lane < lanes; lane++) {
          draws[at * lanes + lane] = fillLane(hash, 32 * lane, Math.min(depth, 32 * lane + 32));
        }
      }
      return draws;
    },
  };
}

export interface Table {
  readonly generator: TorchGenerator;
  readonly seed: bigint;
  readonly size: number;
}

/** The form in transformers and in synthid-text up to 0.2.1: the hash picks a bit from a random table. */
export function tableLayers(
  contextWidth: number,
  keys: readonly bigint[],
  { generator, seed, size }: Table,
): LayerSource {
  const bits = generator.coinFlips(seed, size);
  const rowOf = (hash: bigint): number => Number(modulo(hash, BigInt(size)));
  const isPowerOfTwo = (size & (size - 1)) === 0;
  const lowKeys = Int32Array.from(keys, lowWord);
  const source = layerSource(contextWidth, 1n, isPowerOfTwo ? keys.map(rowOf) : keys, (hash, from, to) => {
    if (isPowerOfTwo) return lookUp(bits, lowWord(hash), lowKeys, from, to);
    return keys.slice(from, to).reduce((lane, key, at) => lane | (bits[rowOf(step(hash, key))] << at), 0);
  });
  return {
    ...source,
    // The table is the same for every key, so an excess of ones in it would add up over a long text.
    chance: Math.max(0.5, sum(bits) / size),
    identify: size < LARGE_TABLE ? (context, token) => rowOf(step(context, BigInt(token))) : undefined,
  };
}

/** A table whose size is a power of two reads only the hash's low bits. */
function lookUp(bits: Uint8Array, hash: number, keys: Int32Array, from: number, to: number): number {
  let lane = 0;
  for (let layer = from; layer < to; layer++) {
    lane |= bits[(Math.imul(hash + keys[layer], LOW_MULTIPLIER) + 1) & (bits.length - 1)] << (layer - from);
  }
  return lane;
}

const STEP = (hash: string): string => `(i64.add (i64.mul ${hash} (i64.const ${MULTIPLIER})) (i64.const 1))`;
const STIR = `(local.set $hash (i64.shr_s ${STEP('(i64.add (local.get $hash) (i64.const 1))')} (i64.const 5)))`;
const stirrer = once(
  defineKernel<{ bit(hash: bigint, key: bigint): number }>(`(module
    (func (export "bit") (param $hash i64) (param $key i64) (result i32)
      (local.set $hash ${STEP('(i64.add (local.get $hash) (local.get $key))')})
      ${STIR.repeat(12)}
      (i32.and (i32.wrap_i64 (i64.shr_u (local.get $hash) (i64.const 30))) (i32.const 1))))`),
);

/** synthid-text's form since June 2025: the keys set the hash's start, and more hashing replaces the table. */
export function stirredLayers(contextWidth: number, keys: readonly bigint[]): LayerSource {
  const digest = createHash('sha256').update(BigInt64Array.from(keys)).digest('hex');
  const kernel = stirrer();
  return layerSource(contextWidth, BigInt(`0x${digest}`) % (2n ** 63n - 1n), keys, (hash, from, to) => {
    let lane = 0;
    for (let layer = from; layer < to; layer++) lane |= kernel.bit(hash, keys[layer]) << (layer - from);
    return lane;
  });
}
