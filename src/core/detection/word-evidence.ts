import { type Evidence, type NullDistribution, UNSCORED } from '../evidence';

export type EvidenceLevel = 'weak' | 'medium' | 'strong' | 'green' | 'red';

export interface WordEvidence {
  readonly start: number;
  readonly end: number;
  readonly shade: EvidenceLevel;
  /** The share of unmarked words that score at least as high. */
  readonly chance: number;
}

/** A word gets a shade if fewer than this share of unmarked words score as high. Strongest first. */
export const LEVEL_CHANCES: readonly (readonly [EvidenceLevel, number])[] = [
  ['strong', 1 / 50],
  ['medium', 1 / 8],
  ['weak', 1 / 2],
];

export function evidenceByWord({ positions, scores, distribution }: Evidence): WordEvidence[] {
  return [...positions.identities].flatMap((identity, position) => {
    if (identity === UNSCORED) return [];
    const chance = Math.exp(distribution.logTail(1, scores[identity]));
    const shade = levelOf(scores[identity], chance, distribution);
    // Tokens that share a character would paint it twice, so the last of them decides.
    const end = Math.min(positions.ends[position], positions.starts[position + 1] ?? Infinity);
    const start = positions.starts[position];
    return shade && start < end ? [{ start, end, shade, chance }] : [];
  });
}

function levelOf(score: number, chance: number, distribution: NullDistribution): EvidenceLevel | undefined {
  if (distribution.values === 'binary') return score === 1 ? 'green' : 'red';
  return LEVEL_CHANCES.find(([, limit]) => chance < limit)?.[0];
}
