// SynthID-Text's learned detector (Dathathri et al. 2024, supplement A.4). Its posterior is not a p-value.
import * as z from 'zod';
import { FiligreeError } from '../../errors';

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

const tensor = z.object({ dtype: z.literal('F32'), data_offsets: z.tuple([z.int().min(0), z.int()]) });
const header = z.object({
  'likelihood_model_watermarked.beta': tensor,
  'likelihood_model_watermarked.delta': tensor,
  prior: tensor,
});

/** Reads the model.safetensors that transformers saves for a BayesianDetectorModel. */
export function parseSavedWeights(bytes: Uint8Array, source: string): BayesianWeights {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  try {
    const dataStart = 8 + Number(file.readBigUInt64LE());
    const tensors = header.parse(JSON.parse(file.toString('utf8', 8, dataStart)));
    const [beta, square, [prior]] = Object.values(tensors).map(({ data_offsets: [from, to] }) => {
      const values: number[] = [];
      for (let at = from; at < to; at += 4) values.push(file.readFloatLE(dataStart + at));
      return values;
    });
    const depth = beta.length;
    if (square.length !== depth * depth) throw new Error('the shapes disagree');
    return { beta, delta: beta.map((_, layer) => square.slice(layer * depth, layer * depth + layer)), prior };
  } catch {
    throw new FiligreeError(
      'bad-key',
      `${source} does not hold a Bayesian detector's float32 weights. Use the model.safetensors that save_pretrained wrote.`,
    );
  }
}
