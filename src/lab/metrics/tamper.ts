import { polygonArea, polygonHull } from 'd3-polygon';

export const MOST_TAMPER_RESISTANCE = 0.5;

export interface AttackPoint {
  /** As a share of the quality before the attack. */
  readonly quality: number;
  readonly detected: number;
}

/**
 * MarkMyWords' measure. An attacker can mix attacks, and so reach every point in their convex hull. This is the
 * area under the unattacked detection rate that stays out of reach.
 */
export function tamperResistance(unattackedRate: number, attacks: readonly AttackPoint[]): number {
  const hull = polygonHull([
    [0, 0],
    [0, unattackedRate],
    [1, unattackedRate],
    ...attacks.map(({ quality, detected }): [number, number] => [Math.min(1, quality), detected]),
  ]);
  return Math.max(0, unattackedRate - Math.abs(polygonArea(hull ?? [[0, 0]])));
}
