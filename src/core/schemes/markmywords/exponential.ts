import erfc from '@stdlib/math-base-special-erfc';
import { exponentialNull } from '../../stats/gamma';
import { gammaPValue, winner } from '../rules/gumbel-max';
import { type Generator, RESOLUTION, rowSampler, type Theory, type Unbiased } from './generator';

/** Gumbel-max: token t has number t of the row. */
export function exponential(options: Unbiased, isExternal: boolean): Generator {
  // MarkMyWords compares an external key's rows by object, so it sees no repeats.
  const skipsRepeats = !isExternal;
  const logSum: Theory = {
    name: 'theoretical log',
    skipsRepeats,
    term: (uniform) => -Math.log(Math.max(1e-5, 1 - uniform)),
    pValue: (count, sum) => gammaPValue({ count, sum }),
  };
  const plainSum: Theory = {
    name: 'theoretical',
    skipsRepeats,
    term: (uniform) => uniform,
    pValue: (count, sum) => erfc((sum - count / 2) / Math.sqrt(count / 6)) / 2,
  };
  const score = (uniform: number): number => -Math.log(Math.max(RESOLUTION, 1 - uniform));
  return {
    width: options.size,
    draw: (row, tokens) => row(tokens),
    createSampler: rowSampler(options, (candidates, row) => winner(candidates, row(candidates.tokens), 1)),

    distribution: exponentialNull,
    counts: () => true,
    score,

    theoretical: (isLog) => (isLog ? logSum : plainSum),
    empirical: { of: (row, tokens) => row(tokens).map((uniform) => -score(uniform)), areLogs: true },
  };
}
