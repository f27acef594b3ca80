import type { RevisedTokens } from '../../tokenizer/tokens';
import { numberSeeds } from './numbering';
import type { Rule } from './rule';

/** The part of a rule that drawing needs. */
export type Drawing = Pick<Rule, 'source' | 'first'>;

/** The seed and the draw at each position of a text. Both are 0 before the rule's first position. */
export interface Draws<R extends Drawing = Rule> {
  readonly rule: R;
  readonly ids: Int32Array;
  readonly seeds: BigUint64Array;
  readonly values: Float64Array;
}

const BATCH = 2 ** 18;

export function drawText<R extends Drawing>(rule: R, ids: Int32Array): Draws<R> {
  const draws = emptyDraws(rule, ids);
  fill(draws, rule.first, ids.length);
  return draws;
}

/** Copies the draws whose token and context an edit left alone. */
export function redrawText<R extends Drawing>(old: Draws<R>, { ids, sameAtStart, sameAtEnd }: RevisedTokens): Draws<R> {
  const { rule } = old;
  const { lanes, reach } = rule.source;
  const draws = emptyDraws(rule, ids);
  const kept = Math.max(0, sameAtEnd - Math.max(reach, rule.first));
  draws.seeds.set(old.seeds.subarray(0, sameAtStart));
  draws.values.set(old.values.subarray(0, sameAtStart * lanes));
  draws.seeds.set(old.seeds.subarray(old.ids.length - kept), ids.length - kept);
  draws.values.set(old.values.subarray((old.ids.length - kept) * lanes), (ids.length - kept) * lanes);
  fill(draws, Math.max(rule.first, sameAtStart), ids.length - kept);
  return draws;
}

function emptyDraws<R extends Drawing>(rule: R, ids: Int32Array): Draws<R> {
  return { rule, ids, seeds: new BigUint64Array(ids.length), values: new Float64Array(ids.length * rule.source.lanes) };
}

/** Positions that share a seed are drawn together, since seeding is the costly part. */
function fill({ rule: { source }, ids, seeds, values }: Draws<Drawing>, from: number, to: number): void {
  const { lanes } = source;
  for (let at = from; at < to; at++) seeds[at] = source.seedAt(ids, at);
  for (let start = from; start < to; start += BATCH) {
    const { numbers, count } = numberSeeds(seeds.subarray(start, Math.min(to, start + BATCH)));
    const heads = new Int32Array(count).fill(-1);
    const next = new Int32Array(numbers.length);
    for (let row = 0; row < numbers.length; row++) {
      next[row] = heads[numbers[row]];
      heads[numbers[row]] = row;
    }
    for (const head of heads) {
      const tokens: number[] = [];
      for (let row = head; row >= 0; row = next[row]) tokens.push(ids[start + row]);
      const drawn = source.draw(tokens, seeds[start + head], ids, start + head);
      for (let row = head, used = 0; row >= 0; row = next[row]) {
        for (let lane = 0; lane < lanes; lane++) values[(start + row) * lanes + lane] = drawn[used++];
      }
    }
  }
}
