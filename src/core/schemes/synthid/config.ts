// What the two SynthID-Text dialects share.
import * as z from 'zod';
import type { DrawBytes } from '../../random/uniform';
import { devicesFor } from '../../random/torch-devices';
import { layerBit, type LayerSource, tournament } from '../rules/tournament';
import type { Native, Settings, Setup, Variant } from '../scheme';
import type { Draws } from '../seeded/draws';
import { flag, integer64, MAX_CONTEXT, signed64, whole } from '../seeded/fields';
import { markFresh, numberSeeds } from '../seeded/numbering';
import { tokenVariant } from '../seeded/token-variant';
import { bayesianWeights, type GValues, hasDepth, posteriorLogOdds, sigmoid } from './bayesian';
import { tableLayers } from './layers';

/** Published with SynthID-Text. */
export const DEMO_KEYS: readonly number[] = [
  654, 400, 836, 123, 340, 443, 597, 160, 57, 29, 590, 639, 13, 715, 468, 990, 966, 226, 324, 585, 118, 504, 421, 521,
  129, 669, 732, 225, 90, 960,
];

const KEYS = 'must be a list of 1 to 256 whole numbers';

export const synthidConfig = z
  .strictObject({
    ngram_len: whole(2, MAX_CONTEXT),
    keys: z
      .array(signed64, { error: ({ input }) => (input === undefined ? 'is missing' : KEYS) })
      .min(1, KEYS)
      .max(256, KEYS),
    context_history_size: whole(1, 2 ** 24).default(1024),
    sampling_table_seed: integer64().default(0),
    sampling_table_size: whole(64, 2 ** 24).default(2 ** 16),
    skip_first_ngram_calls: flag.default(false),
    bayesian: bayesianWeights.optional(),
  })
  .refine(({ keys, bayesian }) => !bayesian || hasDepth(bayesian, keys.length), {
    path: ['bayesian'],
    error: 'must have one layer for each key',
  });

export type SynthidConfig = z.infer<typeof synthidConfig>;

export const synthidBasics = {
  unit: 'token' as const,
  createParams: (draw: DrawBytes): object => ({
    ngram_len: 5,
    keys: DEMO_KEYS.map(() => draw(4).readUInt32LE() >>> 1),
  }),
  isPublic: ({ keys }: SynthidConfig): boolean => keys.every((key, layer) => key === DEMO_KEYS[layer]),
  settings: ({ ngram_len, keys }: SynthidConfig): Settings => ({ ngram_len, depth: keys.length }),
};

export function tableVariants(config: SynthidConfig, setup: Setup, leaves: number, label: string = ''): Variant[] {
  const [seed, size] = [BigInt(config.sampling_table_seed), config.sampling_table_size];
  return devicesFor(setup.device, size).map(({ label: device, generator }) =>
    synthidVariant(config, setup, leaves, [label, device], () =>
      tableLayers(config.ngram_len - 1, config.keys.map(BigInt), { generator, seed, size }),
    ),
  );
}

export function synthidVariant(
  config: SynthidConfig,
  setup: Setup,
  leaves: number,
  labels: readonly string[],
  layers: () => LayerSource,
): Variant {
  // The prompt is never hashed: the first context is zeros, unless the first steps go unmarked.
  const lead = (): number[] => new Array<number>(config.skip_first_ngram_calls ? 0 : config.ngram_len - 1).fill(0);
  return tokenVariant(setup, {
    labels,
    rule: () => tournament(layers(), leaves, { lead, history: config.context_history_size }),
    native: (draws) => scoresOf(draws, unmaskedPositions(draws, config, setup), config),
    features: (draws) => gValuesOf(draws, unmaskedPositions(draws, config, setup), config.keys.length),
  });
}

/** The positions that its detectors use: no repeated context, and nothing from the first end-of-text token on. */
function unmaskedPositions({ rule, ids, seeds }: Draws, config: SynthidConfig, { tokenizer }: Setup): Int32Array {
  const end = ids.indexOf(tokenizer?.endToken ?? -1);
  const fresh = markFresh(
    numberSeeds(seeds.subarray(rule.first, end < 0 ? ids.length : end)),
    config.context_history_size,
  );
  const positions = new Int32Array(fresh.length);
  let count = 0;
  for (let row = 0; row < fresh.length; row++) if (fresh[row]) positions[count++] = rule.first + row;
  return positions.subarray(0, count);
}

function gValuesOf({ rule, values }: Draws, positions: Int32Array, depth: number): GValues {
  const bits = new Uint8Array(positions.length * depth);
  positions.forEach((position, row) => {
    for (let layer = 0; layer < depth; layer++)
      bits[row * depth + layer] = layerBit(values, position * rule.source.lanes, layer);
  });
  return bits;
}

/** Counts each byte's values first, which takes an eighth of the steps of counting bits. */
function onesByLayer(values: Float64Array, lanes: number, positions: Int32Array): Int32Array {
  const counts = new Int32Array(4 * lanes * 256);
  for (let row = 0; row < positions.length; row++) {
    for (let byte = 0; byte < 4 * lanes; byte++) {
      counts[256 * byte + ((values[positions[row] * lanes + (byte >> 2)] >>> (8 * byte)) & 255)]++;
    }
  }
  const ones = new Int32Array(32 * lanes);
  for (let layer = 0; layer < ones.length; layer++) {
    for (let value = 0; value < 256; value++)
      ones[layer] += counts[256 * (layer >> 3) + value] * ((value >> (layer & 7)) & 1);
  }
  return ones;
}

function scoresOf(draws: Draws, positions: Int32Array, { keys: { length: depth }, bayesian }: SynthidConfig): Native {
  if (positions.length === 0) return {};
  const ones = onesByLayer(draws.values, draws.rule.source.lanes, positions).subarray(0, depth);
  const meanBy = (weightOf: (layer: number) => number): number =>
    ones.reduce((total, count, layer) => total + weightOf(layer) * count, 0) /
    ones.reduce((total, _, layer) => total + weightOf(layer) * positions.length, 0);
  return {
    num_unmasked: positions.length,
    mean_score: meanBy(() => 1),
    weighted_mean_score: meanBy((layer) => 10 - (9 * layer) / Math.max(1, depth - 1)),
    ...(bayesian && {
      posterior_probabilities: sigmoid(posteriorLogOdds(bayesian, gValuesOf(draws, positions, depth))),
    }),
  };
}
