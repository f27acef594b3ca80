import { torchCpu } from '../../random/torch-cpu';
import { binomialNull, logBinomialTail } from '../../stats/binomial';
import { greenCount, greenList, permutationList } from '../rules/green-list';
import type { Generator } from './generator';
import type { Row } from './rows';

/** A green list, which the row's first number seeds. */
export function distributionShift(size: number, gamma: number, delta: number): Generator {
  const greens = greenCount(size, gamma);
  const shuffleSeed = (row: Row): bigint => BigInt(Math.trunc(row([0])[0] * (2 ** 31 - 1)));
  return {
    width: 1,
    shuffleSeed,
    draw: (row, tokens) => torchCpu.amongFirst(shuffleSeed(row), size, greens, tokens),
    createSampler(start, rowAt) {
      const source = permutationList({ labels: [], size, generator: torchCpu }, gamma, {
        // An external key's row depends on how long the whole text is.
        reach: Infinity,
        seedAt: (ids, at) => shuffleSeed(rowAt(ids, at, at - start.prompt.length)),
      });
      return greenList(source, { bonus: delta, stage: 'before-truncation', first: 0 }).createSampler(start);
    },

    distribution: binomialNull(1, greens / size),
    counts: () => true,
    score: (isGreen) => isGreen,

    theoretical: () => ({
      name: 'theoretical',
      skipsRepeats: true,
      term: (isGreen) => isGreen,
      pValue: (count, sum) => Math.exp(logBinomialTail(count, sum, gamma)),
    }),
    empirical: {
      // MarkMyWords' empirical verifiers take one token more to be green.
      of: (row, tokens) => torchCpu.amongFirst(shuffleSeed(row), size, greens + 1, tokens).map((green) => 1 - green),
      byChance: (random, tokens) => new Float64Array(tokens.length).map(() => Number(random() >= gamma)),
      areLogs: false,
    },
  };
}
