import { variantsOf } from '../../src/core/keys/variants';
import { parseHuffmanFile } from '../../src/core/schemes/markmywords';
import type { EmpiricalVerification } from '../../src/core/schemes/markmywords/empirical';
import { type Sampler, Subject, type Verification } from '../../src/core/schemes/scheme';
import { sum } from '../../src/core/stats/sum';
import { parseTokenIds } from '../../src/core/tokenizer/tokens';
import { keyFor } from './vectors';

/** One input for MarkMyWords and Filigree. */
export interface Case {
  /** A spec as JSON text, with 64-bit integers as bare numbers. */
  readonly params: string;
  readonly size: number;
  /** The text of a Huffman file. */
  readonly huffman?: string;
  /** Where an external key starts to write. */
  readonly shift: number;
  readonly prompt: readonly number[];
  /** At each of the `steps`, the model offers `tokens` with these `weights`. */
  readonly tokens: readonly number[];
  readonly weights: readonly number[];
  readonly steps: number;
  /** The text to verify. */
  readonly ids: readonly number[];
}

export interface Outcome {
  readonly written: readonly number[];
  /** For each verifier, its p-values if it is theoretical and its scores if it is empirical. */
  readonly figures: readonly (readonly number[])[];
}

interface CaseVector extends Case {
  readonly expected: Outcome;
}

/** They work in float32. */
const TOLERANCE = 1e-4;

/** Where Filigree differs from MarkMyWords. */
export function mismatches(vector: CaseVector): string[] {
  const { size, huffman, shift, prompt, ids, expected } = vector;
  const codes = huffman ? `"huffman_coding": "${parseHuffmanFile(huffman)}",` : '';
  const variants = variantsOf(keyFor({ scheme: 'markmywords', params: vector.params.replace('{', `{${codes}`), size }));
  const random = (): number => ((shift % variants.length) + 0.5) / variants.length;
  const written = write(variants[0].createSampler({ before: '', after: '', prompt, random }), vector);
  const text = JSON.stringify(ids);
  const verifications = variants[0].read(new Subject(text, undefined, parseTokenIds(text, 'The ids'))).verifiers?.();
  return [
    ...(written.join() === expected.written.join() ? [] : ['the tokens written differ']),
    ...expected.figures.flatMap((theirs, at) =>
      verifications && agrees(verifications[at], theirs) ? [] : [`the figures of verifier ${at + 1} differ`],
    ),
  ];
}

/** A green list only shifts scores, so its likeliest token is taken. */
function write(sampler: Sampler, { size, prompt, tokens, weights, steps }: Case): number[] {
  const text = [...prompt];
  for (let step = 0; step < steps; step++) {
    if (sampler.bias) {
      const logits = new Float32Array(size).fill(-Infinity);
      tokens.forEach((token, at) => (logits[token] = Math.log(weights[at])));
      sampler.bias.addTo(logits, text);
      text.push(tokens.reduce((best, token) => (logits[token] > logits[best] ? token : best)));
    } else {
      text.push(sampler.choose({ tokens, probabilities: weights.map((weight) => weight / sum(weights)) }, String));
    }
  }
  return text.slice(prompt.length);
}

function agrees(verification: Verification | EmpiricalVerification, expected: readonly number[]): boolean {
  // They give no p-value for a repeat that they skip, where Filigree gives the last one again.
  const changes = (values: readonly number[]): number[] => values.filter((value, at) => value !== values[at - 1]);
  const [ours, theirs] =
    'scores' in verification
      ? [[...verification.scores], expected]
      : [changes([...verification.pValues]), changes(expected)];
  return (
    ours.length === theirs.length &&
    theirs.every((value, at) => Math.abs(ours[at] - value) <= TOLERANCE * Math.abs(value))
  );
}
