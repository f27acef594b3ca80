import { FiligreeError } from '../errors';
import { type ReadyKey, variantsOf } from '../keys/variants';
import { createRandom, pickWeighted, type Random } from '../random/uniform';
import type { Candidates, Sampler, SamplerMemory, SamplerStart } from '../schemes/scheme';
import { sum } from '../stats/sum';
import type { Vocabulary } from '../tokenizer/vocabulary';
import type { SamplingSettings } from './settings';

/** The key's sampler, once it is sure that the key can mark under these settings with this model. */
export function openSampler(
  key: ReadyKey | undefined,
  vocabulary: Vocabulary,
  { seed, numBeams, strength }: SamplingSettings,
  start: Omit<SamplerStart, 'random'>,
): Sampler {
  // A seed must not replay the random numbers that are already spent in the sampler's memory.
  const random = createRandom(seed === undefined ? undefined : `${seed} ${memoryTag(start.memory)}`);
  if (!key) return { memory: new Map(), choose: (candidates) => chooseFreely(candidates, random) };
  requireSameTokens(key, vocabulary);
  const sampler = variantsOf(key)[0].createSampler({ ...start, random });
  if (numBeams === 1 || strength === 'strong' || sampler.bias) return sampler;
  throw new FiligreeError(
    'bad-setting',
    `Beam search (num_beams) cannot carry the mark of this ${key.scheme} key, which needs sampling. Use one beam, strong writing, or a green-list key.`,
  );
}

/** Plain sampling, with no key. */
export function chooseFreely({ tokens, probabilities }: Candidates, random: Random): number {
  return tokens[pickWeighted([...tokens.keys()], probabilities, random)];
}

/** The tokens that `isFree` get their share by plain sampling, and `chooseOther` has the rest. */
export function chooseFreelyAmong(
  isFree: (token: number) => boolean,
  candidates: Candidates,
  random: Random,
  chooseOther: (others: Candidates) => number,
): number {
  const { tokens, probabilities } = candidates;
  const others = [...tokens.keys()].filter((at) => !isFree(tokens[at]));
  if (others.length === tokens.length) return chooseOther(candidates);
  const drawn = chooseFreely(candidates, random);
  if (isFree(drawn)) return drawn;
  const mass = sum(others.map((at) => probabilities[at]));
  return chooseOther({
    tokens: others.map((at) => tokens[at]),
    probabilities: others.map((at) => probabilities[at] / mass),
  });
}

function memoryTag(memory: SamplerMemory | undefined): number {
  return [...(memory?.values() ?? [])].reduce((total, value) => total + value, 0);
}

/** Text marked over one model's tokens cannot be read with another's. */
function requireSameTokens({ name, openTokenizer }: ReadyKey, vocabulary: Vocabulary): void {
  if (!openTokenizer) return;
  const theirs = openTokenizer.vocabulary;
  // Models of one family often differ in their last, special tokens.
  for (let token = 0; token < 0.9 * openTokenizer.length; token += 97) {
    const [a, b] = [theirs.bytesOf(token), vocabulary.bytesOf(token)];
    if (theirs.specialTokens.has(token) || vocabulary.specialTokens.has(token) || Buffer.compare(a, b) === 0) continue;
    throw new FiligreeError(
      'bad-key',
      `The "tokenizer" of the key "${name}" is not this model's, so the mark could not be found again. Change one of them.`,
    );
  }
}
