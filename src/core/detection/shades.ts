import { type Evidence, type NullDistribution, UNSCORED } from '../evidence';

export type Shade = 'weak' | 'medium' | 'strong' | 'green' | 'red';

export interface WordShade {
  readonly start: number;
  readonly end: number;
  readonly shade: Shade;
}

/** A word gets a shade if fewer than this share of unmarked words score as high. Strongest first. */
export const SHADE_CHANCES: readonly (readonly [Shade, number])[] = [
  ['strong', 1 / 50],
  ['medium', 1 / 8],
  ['weak', 1 / 2],
];

export function wordShades({ positions, scores, distribution }: Evidence): WordShade[] {
  return [...positions.identities].flatMap((identity, position) => {
    const shade = identity === UNSCORED ? undefined : shadeOf(scores[identity], distribution);
    // Tokens that share a character would paint it twice, so the last of them decides.
    const end = Math.min(positions.ends[position], positions.starts[position + 1] ?? Infinity);
    const start = positions.starts[position];
    return shade && start < end ? [{ start, end, shade }] : [];
  });
}

function shadeOf(score: number, distribution: NullDistribution): Shade | undefined {
  if (distribution.values === 'binary') return score === 1 ? 'green' : 'red';
  const chance = Math.exp(distribution.logTail(1, score));
  return SHADE_CHANCES.find(([, limit]) => chance < limit)?.[0];
}
