// The pivot of one token, drawn from its distribution with no vocabulary to walk. As in Li et al.'s simulation, the
// likeliest token has the chance 1 − Δ, and the others share Δ in proportion to fresh uniforms.
import type { Random } from '../../core/random/uniform';
import { pivotAt } from '../../core/stats/pivotal-scores';

export const VOCABULARY = 1000;
const OTHERS = VOCABULARY - 1;

export interface PivotDraws {
  marked(delta: number, random: Random): number;
  unmarked(random: Random): number;
}

export const gumbelDraws: PivotDraws = {
  /** A token wins with its own chance p, and then Y is distributed as U^p. */
  marked(delta, random) {
    const chance = random() < delta ? delta * shareOfChosen(random) : 1 - delta;
    return -Math.expm1(chance * Math.log(random()));
  },
  unmarked: (random) => random(),
};

export const inverseDraws: PivotDraws = {
  /** The chosen token is drawn first, and then U falls evenly within that token's part of the running total. */
  marked(delta, random) {
    const likeliestRank = Math.floor(random() * VOCABULARY);
    if (random() >= delta) {
      return pivotOf(delta * shareOfFirst(likeliestRank, random) + (1 - delta) * random(), likeliestRank);
    }
    const place = random() * OTHERS;
    const follows = Number(place >= likeliestRank);
    return pivotOf(delta * shareOfFirst(place, random) + (1 - delta) * follows, Math.floor(place) + follows);
  },
  unmarked: (random) => pivotOf(random(), Math.floor(random() * VOCABULARY)),
};

/** η is the middle of the rank's step, which keeps an unmarked pivot uniform to about one part in a million. */
function pivotOf(uniform: number, rank: number): number {
  return pivotAt(Math.min(1, Math.abs(uniform - (rank + 0.5) / VOCABULARY)));
}

/** Larger weights are chosen more often, hence the root. The other weights' total is within 2% or so of its mean. */
function shareOfChosen(random: Random): number {
  const weight = Math.sqrt(random());
  return weight / (weight + (OTHERS - 1) / 2);
}

/** The share of the total that the first `count` weights hold, which is all but normal with so many of them. */
function shareOfFirst(count: number, random: Random): number {
  const mean = count / OTHERS;
  const normal = Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return mean + normal * Math.sqrt((mean * (1 - mean)) / (3 * OTHERS));
}
