import type { Random } from '../../random/uniform';
import { sum } from '../../stats/sum';
import { type BayesianWeights, contestChance, type GValues, posteriorLogOdds, sigmoid } from './bayesian';

export interface Example {
  readonly bits: GValues;
  readonly marked: boolean;
}

export interface Training {
  readonly weights: BayesianWeights;
  /** Texts that were not trained on, and how many of them the weights put on the right side of one half. */
  readonly heldOut: number;
  readonly heldOutRight: number;
}

const HELD_OUT_SHARE = 0.3;
const EPOCHS = 50;
const MAX_BATCH = 16;
/** So that a few texts still give enough steps. */
const MIN_BATCHES = 8;
const LEARNING_RATE = 0.02;
const L2_WEIGHT = 0.003;

/** Fits the weights by Adam on cross-entropy, and keeps the epoch that does best on the held-out texts. */
export function trainBayesian(examples: readonly Example[], depth: number, random: Random): Training {
  const [training, heldOut]: Example[][] = [[], []];
  for (const marked of [true, false]) {
    const group = shuffled(
      examples.filter((example) => example.marked === marked),
      random,
    );
    heldOut.push(...group.splice(0, Math.ceil(HELD_OUT_SHARE * group.length)));
    training.push(...group);
  }
  // Beta, then delta as a square.
  const parameters = new Float64Array(depth + depth * depth);
  parameters.set(startingBeta(training, depth));
  const descend = createAdam(parameters);
  const batch = Math.min(MAX_BATCH, Math.ceil(training.length / MIN_BATCHES));
  let best = { weights: toWeights(parameters, depth), loss: Infinity };
  for (let epoch = 0; epoch < EPOCHS; epoch++) {
    const order = shuffled(training, random);
    while (order.length > 0) descend(gradientOf(order.splice(0, batch), parameters, depth));
    const weights = toWeights(parameters, depth);
    const loss = sum(heldOut.map((example) => lossOf(weights, example)));
    if (loss < best.loss) best = { weights, loss };
  }
  const right = heldOut.filter(({ bits, marked }) => posteriorLogOdds(best.weights, bits) > 0 === marked);
  return { weights: best.weights, heldOut: heldOut.length, heldOutRight: right.length };
}

/** A contested layer shows a 1 three times in four, so the share of ones says how often each layer is contested. */
function startingBeta(examples: readonly Example[], depth: number): Float64Array {
  const bits = Buffer.concat(examples.filter(({ marked }) => marked).map((example) => example.bits));
  const shares = new Float64Array(depth);
  bits.forEach((bit, at) => (shares[at % depth] += (bit * depth) / bits.length));
  return shares.map((share) => {
    const chance = Math.min(Math.max(4 * (share - 0.5), 0.02), 0.98);
    return Math.log(chance / (1 - chance));
  });
}

function toWeights(parameters: Float64Array, depth: number): BayesianWeights {
  const beta = [...parameters.subarray(0, depth)];
  const delta = beta.map((_, layer) => [...parameters.subarray((layer + 1) * depth, (layer + 1) * depth + layer)]);
  return { beta, delta, prior: 0.5 };
}

function lossOf(weights: BayesianWeights, { bits, marked }: Example): number {
  const against = (marked ? -1 : 1) * posteriorLogOdds(weights, bits);
  return Math.max(against, 0) + Math.log1p(Math.exp(-Math.abs(against)));
}

function gradientOf(batch: readonly Example[], parameters: Float64Array, depth: number): Float64Array {
  const weights = toWeights(parameters, depth);
  const gradient = parameters.map((value, at) => (at < depth ? 0 : 2 * L2_WEIGHT * value));
  for (const { bits, marked } of batch) {
    const error = (sigmoid(posteriorLogOdds(weights, bits)) - Number(marked)) / batch.length;
    for (let row = 0; row < bits.length; row += depth) {
      for (let layer = 0; layer < depth; layer++) {
        const chance = contestChance(weights, bits, row, layer);
        const lean = bits[row + layer] - 0.5;
        const slope = (error * lean * chance * (1 - chance)) / (1 + lean * chance);
        gradient[layer] += slope;
        for (let earlier = 0; earlier < layer; earlier++)
          gradient[(layer + 1) * depth + earlier] += slope * bits[row + earlier];
      }
    }
  }
  return gradient;
}

/** Kingma and Ba 2015. The result changes `parameters` in place. */
function createAdam(parameters: Float64Array): (gradient: Float64Array) => void {
  const [means, squares] = [new Float64Array(parameters.length), new Float64Array(parameters.length)];
  let steps = 0;
  return (gradient) => {
    steps++;
    const rate = (LEARNING_RATE * Math.sqrt(1 - 0.999 ** steps)) / (1 - 0.9 ** steps);
    gradient.forEach((slope, at) => {
      means[at] += 0.1 * (slope - means[at]);
      squares[at] += 0.001 * (slope * slope - squares[at]);
      parameters[at] -= (rate * means[at]) / (Math.sqrt(squares[at]) + 1e-8);
    });
  };
}

function shuffled<T>(items: readonly T[], random: Random): T[] {
  const keyed = items.map((item) => ({ item, order: random() }));
  return keyed.sort((a, b) => a.order - b.order).map(({ item }) => item);
}
