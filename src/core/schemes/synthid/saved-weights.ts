import * as z from 'zod';
import { FiligreeError } from '../../errors';
import type { BayesianWeights } from './bayesian';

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
