// Identities count up in order of first appearance, so an edit renumbers all later ones. They move in a few long runs.
import type { Range } from '../../detection/range';
import { type Offsets, type Positions, UNSCORED } from '../../evidence';
import { once } from '../../once';
import { addTo, countBelow } from '../../typed-arrays';
import type { GramIndex } from './grams';

/** Old identities that keep their order. In the new text, each first appears `shift` after where `firsts` has it. */
interface Run extends Range {
  readonly firsts: ArrayLike<number>;
  readonly shift: number;
}

type Renumbered = Omit<Positions, keyof Offsets | 'offsetsBetween'>;

/**
 * Puts `changed` in place of the positions in `replaced`. Grams that are new have the identities after the old ones.
 * `sources` lists the identities as they were, in their new order. A position is renumbered only when it is asked for.
 */
export function renumber(
  old: GramIndex,
  replaced: Range,
  changed: Int32Array,
): { grams: Renumbered; sources: readonly Range[] } {
  const sources = runsOf(old, replaced, changed).filter(({ from, to }) => from < to);
  const firsts = new Int32Array(sources.reduce((count, { from, to }) => count + to - from, 0));
  const moves: { from: number; by: number }[] = [];
  let placed = 0;
  for (const { from, to, shift, ...run } of sources) {
    firsts.set(run.firsts, placed);
    addTo(firsts.subarray(placed, placed + to - from), shift);
    moves.push({ from, by: placed - from });
    placed += to - from;
  }
  moves.sort((a, b) => a.from - b.from);
  const moveStarts = Int32Array.from(moves, ({ from }) => from);

  const tail = replaced.from + changed.length;
  const shift = tail - replaced.to;
  const count = old.identities.length + shift;
  const oldIdentityAt = (at: number): number =>
    at >= replaced.from && at < tail ? changed[at - replaced.from] : old.identities[at < tail ? at : at - shift];
  const identitiesIn = ({ from, to }: Range): Int32Array =>
    new Int32Array(to - from).map((_, at) => {
      const identity = oldIdentityAt(from + at);
      return identity === UNSCORED ? identity : identity + moves[countBelow(moveStarts, identity + 1) - 1].by;
    });

  function appearancesOf(ranges: readonly Range[]): Int32Array {
    const found: number[] = [];
    for (const { from, to } of ranges) {
      for (const first of firsts.subarray(from, to)) {
        for (const at of old.appearancesOf(oldIdentityAt(first)))
          if (at < replaced.from || at >= replaced.to) found.push(at < replaced.from ? at : at + shift);
      }
    }
    const starts = Int32Array.from(ranges, ({ from }) => from);
    identitiesIn({ from: replaced.from, to: tail }).forEach((identity, at) => {
      if (identity < ranges[countBelow(starts, identity + 1) - 1]?.to) found.push(replaced.from + at);
    });
    return Int32Array.from(found).sort();
  }

  const all = once(() => identitiesIn({ from: 0, to: count }));
  const grams = {
    count,
    firsts,
    identitiesIn,
    appearancesOf,
    get identities() {
      return all();
    },
  };
  return { grams, sources };
}

function runsOf(old: GramIndex, replaced: Range, changed: Int32Array): Run[] {
  const { identities, firsts } = old;
  const [kept, later] = [countBelow(firsts, replaced.from), countBelow(firsts, replaced.to)];
  const shift = replaced.from + changed.length - replaced.to;
  const stretch = (from: number, to: number, shift: number): Run => ({
    from,
    to,
    firsts: firsts.subarray(from, to),
    shift,
  });
  const single = (identity: number, first: number): Run => ({
    from: identity,
    to: identity + 1,
    firsts: [first],
    shift: 0,
  });

  const runs = [stretch(0, kept, 0)];
  const met = new Set<number>();
  changed.forEach((identity, at) => {
    if (identity < kept || met.has(identity)) return;
    met.add(identity);
    runs.push(single(identity, replaced.from + at));
  });

  // After the change, a run is broken by a gram that has moved up into it, and by one that it no longer holds.
  const movedUp = [...met].filter((identity) => identity >= later && identity < firsts.length);
  const lost = Array.from({ length: later - kept }, (_, at) => kept + at).filter((identity) => !met.has(identity));
  const movedDown = lost.flatMap((identity) => old.nextAppearance(identity, replaced.to) ?? []);
  let next = later;
  for (const position of [...movedUp.map((identity) => firsts[identity]), ...movedDown].sort((a, b) => a - b)) {
    const [identity, reached] = [identities[position], countBelow(firsts, position)];
    runs.push(stretch(next, reached, shift));
    if (identity < later) runs.push(single(identity, position + shift));
    next = identity < later ? reached : reached + 1;
  }
  return [...runs, stretch(next, firsts.length, shift)];
}
