import { polygonArea, polygonHull } from 'd3-polygon';
import type { JsonObject } from '../../core/json';
import { groupBy } from '../group-by';
import type { Entry, Plan } from '../plan';
import type { BestSetting, Row } from '../results';

export function entryOf(
  { entries }: Pick<Plan, 'entries'>,
  { entry, temperature }: Pick<Row, 'entry' | 'temperature'>,
): Entry | undefined {
  return entries.find(({ name, temperatures }) => name === entry && temperatures.includes(temperature));
}

/** For each of `aggregate_thresholds`, the smallest size or the most tamper resistance that the allowed losses leave. */
export function chooseBest(plan: Pick<Plan, 'entries' | 'axes' | 'thresholds'>, rows: readonly Row[]): BestSetting[] {
  return plan.axes.flatMap((axis) => {
    const valuesOf = (row: Row): unknown[] => {
      const spec = entryOf(plan, row)?.spec;
      const fields: JsonObject = spec ? { ...spec, rng: randomnessOf(spec) } : { generator: row.scheme };
      return axis.map((field) => (Object.hasOwn(fields, field) ? fields[field] : null));
    };
    const groups = groupBy(rows, (row) => JSON.stringify([row.task, row.temperature, valuesOf(row)]));
    return [...groups.values()].flatMap((group) =>
      plan.thresholds.map(([qualityLoss, robustnessLoss]): BestSetting => {
        const [{ task, temperature }] = group;
        const winner = winnerAmong(group, qualityLoss, robustnessLoss);
        return {
          axis,
          values: valuesOf(group[0]),
          task,
          temperature,
          qualityLoss,
          ...(robustnessLoss < 0 ? { objective: 'robustness' } : { objective: 'size', robustnessLoss }),
          row: winner && rows.indexOf(winner),
        };
      }),
    );
  });
}

function winnerAmong(rows: readonly Row[], qualityLoss: number, robustnessLoss: number): Row | undefined {
  const resistanceOf = (row: Row): number => row.tamperResistance?.value ?? 0;
  const good = rows.filter(
    ({ relativeQuality, size }) => (relativeQuality?.value ?? 0) >= 1 - qualityLoss && size.value < Infinity,
  );
  if (robustnessLoss < 0)
    return good.filter((row) => row.tamperResistance).sort((a, b) => resistanceOf(b) - resistanceOf(a))[0];
  return good
    .filter((row) => resistanceOf(row) >= MOST_TAMPER_RESISTANCE * (1 - robustnessLoss))
    .sort((a, b) => a.size.value - b.size.value)[0];
}

/** MarkMyWords groups the keys that never vary apart from both kinds. */
function randomnessOf({ rng = 'Internal', hash_len, key_len }: JsonObject): unknown {
  return (rng === 'Internal' ? hash_len === 0 : key_len === 1) ? 'None' : rng;
}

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
