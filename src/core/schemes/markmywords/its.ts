import erfc from '@stdlib/math-base-special-erfc';
import { once } from '../../once';
import { pythonShuffle } from '../../random/cpython';
import { exponentialNull } from '../../stats/gamma';
import { pickByRank, RANK, shareAsClose, UNIFORM } from '../rules/inverse-transform';
import { type Generator, type Novelty, RESOLUTION, rowSampler, type Unbiased } from './generator';

/** Inverse transform sampling, with the row's first number and one order of the tokens for the whole text. */
export function its(options: Unbiased, secret: bigint): Generator {
  const { size } = options;
  const ranks = once(() => {
    const inverse = new Int32Array(size);
    pythonShuffle(secret, size).forEach((token, rank) => (inverse[token] = rank));
    return inverse;
  });
  const placeOf = (token: number): number => ranks()[token] / (size - 1);
  const distance = (uniform: number, token: number): number => Math.abs(uniform - placeOf(token));

  /**
   * The chance of a distance this small, given all earlier positions. A row's number is shared by its tokens and a
   * token's rank by its rows, so only the one that is new here is still random.
   */
  function chanceAsClose(uniform: number, { token, isNewRow, tokensSeen }: Novelty): number {
    if (!isNewRow) return Math.min(1, (shareAsClose(uniform, ranks()[token], size) * size) / (size - tokensSeen));
    const [place, reach] = [placeOf(token), distance(uniform, token) + RESOLUTION];
    return Math.min(1, place + reach) - Math.max(0, place - reach);
  }

  return {
    width: 1,
    draw: (row, tokens) => new Float64Array(tokens.length).fill(row([0])[0]),
    createSampler: rowSampler(options, (candidates, row) => {
      const draws = new Float64Array(2 * candidates.tokens.length);
      draws[UNIFORM] = row([0])[0];
      candidates.tokens.forEach((token, at) => (draws[2 * at + RANK] = ranks()[token]));
      return pickByRank(candidates, draws);
    }),

    distribution: exponentialNull,
    counts: ({ isNewRow, isNewToken }) => isNewRow || isNewToken,
    score: (uniform, novelty) => -Math.log(chanceAsClose(uniform, novelty)),

    theoretical: () => ({
      name: 'theoretical',
      skipsRepeats: false,
      term: distance,
      // MarkMyWords takes twice the true deviation.
      pValue: (count, sum) => erfc((1.5 * (count / 3 - sum)) / Math.sqrt(count)) / 2,
    }),
    empirical: {
      of(row, tokens) {
        const [uniform] = row([0]);
        return new Float64Array(tokens.length).map((_, at) => distance(uniform, tokens[at]));
      },
      areLogs: false,
    },
  };
}
