import * as z from 'zod';
import type { Scheme } from '../scheme';
import { synthidBasics, synthidConfig, tableVariants } from '../synthid/config';

const params = synthidConfig.safeExtend({
  debug_mode: z.literal(false, "must be false: true throws the model's scores away").optional(),
});

export const transformersSynthid: Scheme<z.infer<typeof params>> = {
  ...synthidBasics,
  name: 'transformers-synthid',
  params,
  signature: ['ngram_len', 'debug_mode'],
  variants: (config, setup) => tableVariants(config, setup, 2),
};
