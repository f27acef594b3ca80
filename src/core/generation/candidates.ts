import type { Candidates } from '../schemes/scheme';
import { largest } from '../stats/largest';
import { sum } from '../stats/sum';
import { isGreedy, type SamplingSettings } from './settings';

/** Applies temperature, top-k, top-p, min-p and typical-p, in transformers' order. Empty if every token is banned. */
export function selectCandidates(logits: Float32Array, settings: SamplingSettings): Candidates {
  if (isGreedy(settings)) return softmax(logits, largest(logits, 1), 1);
  const { temperature, topK, topP, minP, typicalP } = settings;
  const tokens = topK > 0 ? largest(logits, topK) : [...logits.keys()].filter((token) => logits[token] > -Infinity);
  let candidates = softmax(logits, tokens, temperature);
  if (topP < 1) candidates = keep(candidates, nucleus(candidates.probabilities, topP));
  if (minP > 0) candidates = keep(candidates, nearTheLikeliest(candidates.probabilities, minP));
  if (typicalP < 1) candidates = keep(candidates, typical(candidates.probabilities, typicalP));
  return candidates;
}

function softmax(logits: Float32Array, tokens: readonly number[], temperature: number): Candidates {
  const peak = tokens.reduce((best, token) => Math.max(best, logits[token]), -Infinity);
  return { tokens, probabilities: normalised(tokens.map((token) => Math.exp((logits[token] - peak) / temperature))) };
}

function keep({ tokens, probabilities }: Candidates, kept: readonly number[]): Candidates {
  return { tokens: kept.map((at) => tokens[at]), probabilities: normalised(kept.map((at) => probabilities[at])) };
}

function normalised(weights: readonly number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** Holtzman et al. 2020, "The Curious Case of Neural Text Degeneration". */
function nucleus(probabilities: readonly number[], mass: number): number[] {
  // The nucleus is usually small, so the whole vocabulary is rarely sorted.
  for (let count = 64; ; count *= 8) {
    const kept = takeMass(largest(probabilities, count), probabilities, mass);
    if (kept.length < count) return kept;
  }
}

function nearTheLikeliest(probabilities: readonly number[], ratio: number): number[] {
  const floor = ratio * probabilities[largest(probabilities, 1)[0]];
  return [...probabilities.keys()].filter((at) => probabilities[at] >= floor);
}

/** Meister et al. 2023, "Locally Typical Sampling". */
function typical(probabilities: readonly number[], mass: number): number[] {
  const entropy = sum(probabilities.map((p) => (p > 0 ? -p * Math.log(p) : 0)));
  const typicality = probabilities.map((p) => -Math.abs(-Math.log(p) - entropy));
  return takeMass(largest(typicality, typicality.length), probabilities, mass);
}

function takeMass(order: readonly number[], probabilities: readonly number[], mass: number): number[] {
  let count = 0;
  for (let taken = 0; count < order.length && taken < mass; count++) taken += probabilities[order[count]];
  return order.slice(0, count);
}
