import * as z from 'zod';
import type { Scheme } from '../scheme';
import { synthidBasics, synthidConfig, synthidVariant, tableVariants } from '../synthid/config';
import { stirredLayers } from '../synthid/layers';
import { oneOf, unused, whole } from '../seeded/fields';

const transformersParams = synthidConfig.safeExtend({
  debug_mode: z.literal(false, "must be false: true throws the model's scores away").optional(),
});

export const transformersSynthid: Scheme<z.infer<typeof transformersParams>> = {
  ...synthidBasics,
  name: 'transformers-synthid',
  params: transformersParams,
  signature: ['ngram_len', 'debug_mode'],
  engineConfig: {
    engine: 'transformers',
    write: ({ keys, sampling_table_seed: seed, ...config }) => ({
      watermarking_config: {
        ...config,
        keys: keys.map(BigInt),
        sampling_table_seed: BigInt(seed),
        bayesian: undefined,
      },
    }),
  },
  variants: (config, setup) => tableVariants(config, setup, 2),
};

const deepmindParams = synthidConfig.safeExtend({
  /** The hash changed under one name in June 2025. 2024 is releases 0.1 to 0.2.1. */
  variant: oneOf('2024', '2025').optional(),
  num_leaves: whole(2, 1000).default(2),
  temperature: unused,
  top_k: unused,
  apply_top_k: unused,
  // MarkLLM's SynthID is the 2024 variant, and adds these.
  algorithm_name: oneOf('SynthID').optional(),
  watermark_mode: unused,
  detector_type: unused,
  threshold: unused,
});

export const deepmindSynthid: Scheme<z.infer<typeof deepmindParams>> = {
  ...synthidBasics,
  name: 'deepmind-synthid',
  params: deepmindParams,
  signature: ['ngram_len', 'keys', 'variant', 'num_leaves', 'detector_type'],
  variants(config, setup) {
    const { variant, num_leaves: leaves } = config;
    const stirred = synthidVariant(config, setup, leaves, ['2025 variant'], () =>
      stirredLayers(config.ngram_len - 1, config.keys.map(BigInt)),
    );
    return [
      ...(variant === '2025' ? [] : tableVariants(config, setup, leaves, '2024 variant')),
      ...(variant === '2024' ? [] : [stirred]),
    ];
  },
};
