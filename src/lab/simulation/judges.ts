import { difOptScore } from '../../core/stats/pivotal-scores';
import type { Score } from '../../core/stats/score';
import { scoreNamed } from '../../core/stats/score-names';
import { trGofCriticalValue, trGofStatistic } from '../../core/stats/tr-gof';

/** Says whether one test rejects the first so many pivots, for each of the lengths, which ascend. */
export type Judge = (pivots: Float64Array) => boolean[];

/** Li et al. use this floor in their simulation, and a lower one on real text. */
const DIF_OPT_FLOOR = 1e-4;

export function judgeFor(name: string, lengths: readonly number[], alpha: number): Judge {
  if (name === 'tr-gof') return trGofJudge(lengths, alpha);
  const [family, parameter] = name.split(' ');
  const score = family === 'dif-opt' ? difOptScore(Number(parameter), DIF_OPT_FLOOR) : scoreNamed(name).score;
  return sumJudge(score, lengths, alpha);
}

function sumJudge(score: Score, lengths: readonly number[], alpha: number): Judge {
  const criticalValues = lengths.map((length) => score.criticalValue(length, alpha));
  return (pivots) => {
    let [at, sum] = [0, 0];
    return lengths.map((length, index) => {
      while (at < length) sum += score.of(pivots[at++]);
      return sum >= criticalValues[index];
    });
  };
}

function trGofJudge(lengths: readonly number[], alpha: number): Judge {
  const criticalValues = lengths.map((length) => trGofCriticalValue(length, alpha));
  return (pivots) =>
    lengths.map((length, index) => trGofStatistic(pivots.slice(0, length).sort()) >= criticalValues[index]);
}
