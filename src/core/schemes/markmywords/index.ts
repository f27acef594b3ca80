// Piet et al. 2023, "Mark My Words: Analyzing and Evaluating Language Model Watermarks".
import { FiligreeError } from '../../errors';
import type { Scheme, Setup } from '../scheme';
import { randomInteger } from '../seeded/fields';
import { platformsFor } from '../seeded/platforms';
import { binary, type Codes, fixedCodes, listedCodes } from './binary';
import { distributionShift } from './distribution-shift';
import { exponential } from './exponential';
import { externalVariants } from './external';
import type { Generator } from './generator';
import { unpackCodes } from './huffman';
import { internalVariant } from './internal';
import { its } from './its';
import { isExternal, type Spec, spec as params } from './spec';

export { parseHuffmanFile } from './huffman';

/**
 * An external key's numbers and its order of the tokens come from one stream, which ties a number to the rank of one
 * token. That matters only where one token is a large part of the vocabulary.
 */
const MIN_SHUFFLED = 1000;

export const markmywords: Scheme<Spec> = {
  name: 'markmywords',
  unit: 'token',
  params,
  signature: ['rng', 'generator', 'hash_len', 'key_len', 'verifiers'],
  createParams: (draw) => ({
    secret_key: randomInteger(63, draw),
    generator: 'distributionshift',
    hash_len: 3,
    gamma: 0.5,
    delta: 2.5,
    verifiers: [{}],
  }),
  isPublic: ({ secret_key }) => secret_key === 0,
  settings: (spec) => ({
    generator: spec.generator,
    ...(isExternal(spec)
      ? { rng: 'External', key_len: Number(spec.key_len) }
      : { rng: 'Internal', hash_len: spec.hash_len ?? 0, min_hash: spec.min_hash ?? false }),
    ...(spec.generator === 'distributionshift' && { gamma: Number(spec.gamma) }),
    ...(spec.generator === 'binary' && { codes: spec.huffman_coding ? 'Huffman' : 'fixed' }),
  }),
  variants(spec, given) {
    // MarkMyWords always takes the tokenizer's length, which comes first.
    const [{ size }] = platformsFor(given, { sizeFromTokenizer: true, alwaysCpu: true });
    const setup = { ...given, vocabSize: size };
    if (size < (given.tokenizer?.length ?? 0)) {
      throw new FiligreeError(
        'bad-key',
        `The "vocabSize" of the key "${given.keyName}" is less than its tokenizer's length. Remove it from the key.`,
      );
    }
    const generator = generatorOf(spec, size, setup);
    return isExternal(spec)
      ? externalVariants(spec, Number(spec.key_len), generator, setup)
      : [internalVariant(spec, generator, setup)];
  },
};

function generatorOf(spec: Spec, size: number, setup: Setup): Generator {
  const options = { size, skipChance: spec.skip_prob ?? 0 };
  switch (spec.generator) {
    case 'distributionshift':
      return distributionShift(size, Number(spec.gamma), Number(spec.delta));
    case 'exponential':
      return exponential(options, isExternal(spec));
    case 'its':
      if (isExternal(spec) && size < MIN_SHUFFLED) {
        throw new FiligreeError(
          'bad-key',
          `The key "${setup.keyName}" has no true p-value with under ${MIN_SHUFFLED} tokens. Use a larger vocabulary, or internal randomness.`,
        );
      }
      return its(options, BigInt(spec.secret_key));
    case 'binary':
      return binary(options, codesOf(spec, size, setup));
  }
}

function codesOf({ huffman_coding }: Spec, size: number, { keyName }: Setup): Codes {
  if (!huffman_coding) return fixedCodes(size);
  const codes = unpackCodes(huffman_coding) ?? [];
  if (codes.length === size) return listedCodes(codes);
  throw new FiligreeError(
    'bad-key',
    `The key "${keyName}" has Huffman codes for ${codes.length} tokens, but its vocabulary has ${size}. Use the codes of its own model.`,
  );
}
