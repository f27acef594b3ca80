// Li, Ruan, Wang, Long and Su 2025, "A Statistical Framework of Watermarks for Large Language Models".
// Gumbel-max's Y is 1 − pivot. For the inverse transform's |U − η| stands the distance whose p-value is the pivot.
import erfc from '@stdlib/math-base-special-erfc';
import { logBinomialTail } from './binomial';
import { lowestWhere } from './bisect';
import { exponentialNull, logGammaHead } from './gamma';
import { roundedScore, type Score, withExactCriticalValue } from './score';

/** −ln(1 − Y). */
export function arsScore(): Score {
  return withExactCriticalValue({
    of: (pivot) => -Math.log(Math.max(pivot, Number.MIN_VALUE)),
    logTail: (count, sum) => exponentialNull.logTail(count, sum),
  });
}

/** Some generators do give Y = 0, and one such token must not erase a whole text's evidence. */
const LOWEST_Y = 1e-9;

/** ln Y. */
export function logScore(): Score {
  return withExactCriticalValue({
    of: (pivot) => Math.max(Math.log1p(-Math.max(pivot, Number.MIN_VALUE)), Math.log(LOWEST_Y)),
    // A Y that is raised to the floor scores no more than one that is drawn again until it is above it.
    logTail: (count, sum) => (count === 0 ? 0 : Math.min(0, logGammaHead(count, -sum) - count * Math.log1p(-LOWEST_Y))),
  });
}

/** 1 if Y is at least `threshold`. */
export function indScore(threshold: number): Score {
  return indicatorScore(1 - threshold);
}

/** The log-likelihood ratio against the least favourable distribution whose likeliest token has the chance 1 − Δ. */
export function optScore(delta: number): Score {
  const likeliest = 1 - delta;
  const fullShares = Math.floor((1 + 1e-12) / likeliest);
  const remainder = 1 - fullShares * likeliest;
  const [logShares, power] = [Math.log(fullShares), delta / likeliest];
  // With nothing left over there is no last token, and so no second term.
  if (remainder < 1e-9) return roundedScore((pivot) => logShares + power * Math.log1p(-pivot));
  const extraPower = Math.max(1e-12, 1 / remainder - 1 / likeliest);
  return roundedScore((pivot) => {
    const logY = Math.log1p(-pivot);
    return power * logY + Math.log(fullShares + Math.exp(extraPower * logY));
  });
}

/** −|U − η|. Its critical value is the paper's normal approximation. */
export function difScore(): Score {
  return {
    ...roundedScore((pivot) => -distanceAt(pivot)),
    criticalValue(count, alpha) {
      const z = lowestWhere((value) => erfc(value / Math.SQRT2) / 2 <= alpha, -40, 40);
      return -count / 3 + z * Math.sqrt(count / 18);
    },
  };
}

/** 1 if −|U − η| is at least `threshold`, which is negative. */
export function difIndScore(threshold: number): Score {
  return indicatorScore(pivotAt(-threshold));
}

/**
 * ln[max(1 − d/(1 − Δ), floor) / ((1 − d)(1 − Δ))] for d = |U − η|. Once the floor is reached, that formula rises
 * again, to infinity at d = 1, and would reward the worst tokens. Here it stays at its lowest.
 */
export function difOptScore(delta: number, floor: number = 1e-6): Score {
  const likeliest = 1 - delta;
  return roundedScore((pivot) => {
    const distance = Math.min(distanceAt(pivot), likeliest * (1 - floor));
    return Math.log((1 - distance / likeliest) / ((1 - distance) * likeliest));
  });
}

/** The chance that two uniforms lie within `distance` of each other. */
export function pivotAt(distance: number): number {
  return distance * (2 - distance);
}

function distanceAt(pivot: number): number {
  return pivot / (1 + Math.sqrt(1 - pivot));
}

/** The paper rejects from the binomial quantile itself, which is one count short of a size of at most alpha. */
function indicatorScore(chance: number): Score {
  const score = withExactCriticalValue({
    of: (pivot) => Number(pivot <= chance),
    logTail: (count, sum) => (sum > count ? -Infinity : logBinomialTail(count, Math.ceil(sum), chance)),
  });
  return { ...score, criticalValue: (count, alpha) => Math.ceil(score.criticalValue(count, alpha)) - 1 };
}
