// Kirchenbauer et al. 2023, "A Watermark for Large Language Models": a keyed share of the vocabulary gets a bonus.
import erfc from '@stdlib/math-base-special-erfc';
import { FiligreeError } from '../../errors';
import { pickWeighted } from '../../random/uniform';
import { binomialNull } from '../../stats/binomial';
import { largest } from '../../stats/largest';
import type { Bias, Native, Sampler, SamplerStart } from '../scheme';
import type { Platform } from '../seeded/platforms';
import { drawCandidates, type Rule, type Source } from '../seeded/rule';
import type { Seeding } from '../seeded/seeding';
import type { Tally } from '../seeded/tally';

/** A source whose draw is 1 for a green token and 0 for a red one. */
export interface GreenSource extends Source {
  /** The exact chance that a token is green, which rounding takes off the nominal share. */
  readonly chance: number;
}

export interface GreenListOptions {
  readonly bonus: number;
  readonly stage: Bias['stage'];
  readonly first?: number;
}

export function greenList(source: GreenSource, options: GreenListOptions): Rule {
  const first = options.first ?? source.reach;
  return {
    source,
    first,
    history: 0,
    distribution: binomialNull(1, source.chance),
    score: (values, offset) => values[offset],
    createSampler: (start) => createSampler(source, { ...options, first }, start),
  };
}

function createSampler(
  source: Source,
  { bonus, stage, first }: Required<GreenListOptions>,
  start: SamplerStart,
): Sampler {
  const history = [...start.prompt];
  let everyToken: number[] = [];

  /** Calls `raise` with the index of each green one among `candidates`. */
  function forEachGreen(
    before: readonly number[],
    candidates: readonly number[],
    scores: ArrayLike<number>,
    raise: (index: number) => void,
  ): void {
    if (before.length < first) return;
    const likeliest = source.saltedCandidates ? largest(scores, source.saltedCandidates) : undefined;
    const greens = drawCandidates(source, before, likeliest?.map((index) => candidates[index]) ?? candidates);
    for (let at = 0; at < greens.length; at++) if (greens[at] === 1) raise(likeliest ? likeliest[at] : at);
  }

  return {
    memory: new Map(),
    bias: {
      stage,
      addTo(logits, tokens) {
        if (everyToken.length !== logits.length) everyToken = [...logits.keys()];
        forEachGreen(tokens, everyToken, logits, (token) => (logits[token] += bonus));
      },
    },
    choose({ tokens, probabilities }) {
      const weights = [...probabilities];
      // The cap keeps the weights finite. It is far past the point where one colour always wins.
      const factor = Math.exp(Math.max(-600, Math.min(bonus, 600)));
      if (stage === 'after-truncation') forEachGreen(history, tokens, probabilities, (at) => (weights[at] *= factor));
      const token = tokens[pickWeighted([...tokens.keys()], weights, start.random)];
      history.push(token);
      return token;
    },
  };
}

/** The usual list: the head of a seeded `randperm` of the vocabulary, or its tail. */
export function permutationList(
  { size, generator }: Platform,
  share: number,
  seeding: Seeding,
  fromTail: boolean = false,
): GreenSource {
  const count = greenCount(size, share);
  return {
    ...seeding,
    lanes: 1,
    isCostly: true,
    chance: count / size,
    seedAt: (ids, at) => generator.effective(seeding.seedAt(ids, at)),
    draw: (tokens, seed) =>
      fromTail
        ? generator
            .amongFirst(seed, size, size - count, tokens)
            .map((isHead, at) => Number(!isHead && tokens[at] < size))
        : generator.amongFirst(seed, size, count, tokens),
  };
}

export function greenCount(size: number, share: number): number {
  const count = Math.trunc(size * share);
  if (count > 0) return count;
  throw new FiligreeError(
    'bad-key',
    `A green share of ${share} leaves none of ${size} tokens green. Raise it in the key.`,
  );
}

export function zScore({ count, sum }: Tally, share: number): number {
  return (sum - share * count) / Math.sqrt(count * share * (1 - share));
}

/** The z-test as lm-watermarking and transformers report it. */
export function zTestFigures(greens: Tally, share: number, threshold: number): Native {
  if (greens.count === 0) return {};
  const z = zScore(greens, share);
  const p = erfc(z / Math.SQRT2) / 2;
  return {
    num_tokens_scored: greens.count,
    num_green_tokens: greens.sum,
    green_fraction: greens.sum / greens.count,
    z_score: z,
    p_value: p,
    prediction: z > threshold,
    confidence: 1 - p,
  };
}
