// SynthID-Text's learned detector (Dathathri et al. 2024, supplement A.4). Its posterior is not a p-value.
import * as z from 'zod';

const weight = z.number('must be a number');

export const bayesianWeights = z.strictObject(
  {
    beta: z.array(weight, 'must be a list of numbers'),
    /** Row l holds the weights of the l layers before it. */
    delta: z.array(z.array(weight, 'must be a list of numbers'), 'must be a list of lists'),
    prior: weight,
  },
  'must hold beta, delta and prior',
);

export type BayesianWeights = z.infer<typeof bayesianWeights>;

/** A text's g-values: `depth` bits for each unmasked n-gram in turn. */
export type GValues = Uint8Array;

export function hasDepth({ beta, delta }: BayesianWeights, depth: number): boolean {
  return beta.length === depth && delta.length === depth && delta.every((row, layer) => row.length === layer);
}

export function sigmoid(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** The chance that two different tokens met in this layer, which is when its bit says anything. */
export function contestChance({ beta, delta }: BayesianWeights, bits: GValues, row: number, layer: number): number {
  const weights = delta[layer];
  let logit = beta[layer];
  for (let earlier = 0; earlier < layer; earlier++) logit += weights[earlier] * bits[row + earlier];
  return sigmoid(logit);
}

export function posteriorLogOdds(weights: BayesianWeights, bits: GValues): number {
  const depth = weights.beta.length;
  const prior = Math.min(Math.max(weights.prior, 1e-5), 1 - 1e-5);
  let logOdds = Math.log(prior / (1 - prior));
  for (let row = 0; row < bits.length; row += depth) {
    let ratio = 1;
    for (let layer = 0; layer < depth; layer++) {
      ratio *= 1 + (bits[row + layer] - 0.5) * contestChance(weights, bits, row, layer);
    }
    logOdds += Math.log(ratio);
  }
  return logOdds;
}
