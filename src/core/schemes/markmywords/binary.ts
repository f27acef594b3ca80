// Christ, Gunn and Zamir 2023, "Undetectable Watermarks for Language Models": a token is written one bit at a time.
import type { NullDistribution } from '../../evidence';
import { exponentialNull, logGammaTail } from '../../stats/gamma';
import { gammaPValue } from '../rules/gumbel-max';
import type { Candidates } from '../scheme';
import { type Generator, RESOLUTION, rowSampler, type Unbiased } from './generator';
import type { Row } from './rows';

/** The bits that stand for each token. No code is the start of another. */
export interface Codes {
  readonly longest: number;
  /** Whether all have the same length. */
  readonly areFixed: boolean;
  readonly lengthOf: (token: number) => number;
  readonly bitOf: (token: number, place: number) => number;
}

/** A token's id, lowest bit first. */
export function fixedCodes(size: number): Codes {
  const longest = 32 - Math.clz32(size - 1);
  return { longest, areFixed: true, lengthOf: () => longest, bitOf: (token, place) => (token >> place) & 1 };
}

export function listedCodes(codes: readonly string[]): Codes {
  return {
    longest: codes.reduce((longest, { length }) => Math.max(longest, length), 0),
    areFixed: false,
    lengthOf: (token) => codes[token].length,
    bitOf: (token, place) => Number(codes[token][place] === '1'),
  };
}

export function binary(options: Unbiased, { longest, areFixed, lengthOf, bitOf }: Codes): Generator {
  function uniformsFor(row: Row, tokens: readonly number[]): Float64Array {
    const needed = tokens.reduce((most, token) => Math.max(most, lengthOf(token)), 0);
    return row([...Array(needed).keys()]);
  }

  /** Each token's sum of −ln u over its 1s and −ln(1 − u) over its 0s. */
  function draw(row: Row, tokens: readonly number[]): Float64Array {
    const uniforms = uniformsFor(row, tokens);
    const terms = new Float64Array(2 * uniforms.length);
    uniforms.forEach((uniform, place) => {
      terms[2 * place] = -Math.log(Math.max(RESOLUTION, 1 - uniform));
      terms[2 * place + 1] = -Math.log(Math.max(RESOLUTION, uniform));
    });
    const sums = new Float64Array(tokens.length);
    tokens.forEach((token, at) => {
      for (let place = lengthOf(token) - 1; place >= 0; place--) sums[at] += terms[2 * place + bitOf(token, place)];
    });
    return sums;
  }

  function walk({ tokens, probabilities }: Candidates, row: Row): number {
    const uniforms = uniformsFor(row, tokens);
    const massOf = (members: readonly number[]): number => members.reduce((sum, at) => sum + probabilities[at], 0);
    let left = [...tokens.keys()];
    for (let place = 0; left.length > 1; place++) {
      const [zeros, ones] = [0, 1].map((bit) => left.filter((at) => bitOf(tokens[at], place) === bit));
      left = zeros.length === 0 || uniforms[place] < massOf(ones) / massOf(left) ? ones : zeros;
    }
    return left[0];
  }

  return {
    width: longest,
    draw,
    createSampler: rowSampler(options, walk),

    distribution: areFixed ? sumsOfExponentials(longest) : exponentialNull,
    // Every token reads the same numbers of a row, so a second one adds nothing independent.
    counts: ({ isNewRow }) => isNewRow,
    // Where codes differ in length, each sum is put on one scale by its own p-value.
    score: (sum, { token }) => (areFixed ? sum : -logGammaTail(lengthOf(token), sum)),

    theoretical: () => ({
      name: 'theoretical',
      skipsRepeats: false,
      weight: lengthOf,
      term: (sum) => sum,
      pValue: (count, sum) => gammaPValue({ count, sum }),
    }),
    empirical: { of: (row, tokens) => draw(row, tokens).map((sum, at) => -sum / lengthOf(tokens[at])), areLogs: true },
  };
}

/** Scores that each add up this many exponential ones. */
function sumsOfExponentials(terms: number): NullDistribution {
  return {
    mean: terms,
    deviation: Math.sqrt(terms),
    values: 'continuous',
    logTail: (count, sum) => exponentialNull.logTail(count * terms, sum),
    logLikelihoodRatio: (score, markedMean) =>
      terms * exponentialNull.logLikelihoodRatio(score / terms, markedMean / terms),
  };
}
