import { FiligreeError } from '../../errors';
import { devicesFor } from '../../random/torch-devices';
import { MAX_PERMUTATION, type TorchGenerator } from '../../random/torch-generator';
import type { Setup } from '../scheme';

/** A vocabulary size and a device that a key leaves possible. */
export interface Platform {
  readonly labels: readonly string[];
  readonly size: number;
  readonly generator: TorchGenerator;
}

export interface PlatformOptions {
  /** The system takes the tokenizer's length unless it is told the model's size, so both are tried. */
  readonly sizeFromTokenizer?: boolean;
  /** The system's generator is on the CPU wherever the model is. */
  readonly alwaysCpu?: boolean;
  /** The length of a permutation that it makes besides those of the vocabulary. */
  readonly tableSize?: number;
}

export function platformsFor(setup: Setup, options: PlatformOptions = {}): Platform[] {
  return sizesFor(setup, options).flatMap((size) =>
    devicesFor(options.alwaysCpu ? 'cpu' : setup.device, Math.max(size, options.tableSize ?? 0)).map(
      ({ label, generator }) => ({ labels: [options.alwaysCpu ? '' : label, `vocabulary ${size}`], size, generator }),
    ),
  );
}

function sizesFor({ vocabSize, tokenizer, keyName }: Setup, { sizeFromTokenizer }: PlatformOptions): number[] {
  if (vocabSize !== undefined) return [vocabSize];
  const known = [sizeFromTokenizer ? tokenizer?.length : undefined, tokenizer?.modelVocabSize ?? tokenizer?.length];
  const sizes = [...new Set(known)].filter((size) => size !== undefined);
  if (sizes.length > 0 && sizes.every((size) => size >= 2 && size <= MAX_PERMUTATION)) return sizes;
  throw new FiligreeError(
    'bad-key',
    sizes.length > 0
      ? `The model of the key "${keyName}" gives a vocabulary size outside 2 to ${MAX_PERMUTATION}. Set "vocabSize" in the key.`
      : `The key "${keyName}" needs the model's vocabulary size. Add "vocabSize", or a "tokenizer" to take it from.`,
  );
}
