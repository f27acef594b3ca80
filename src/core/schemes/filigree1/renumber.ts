// Identities count up in order of first appearance, so an edit renumbers all later ones. They move in a few long runs.
import type { Range } from '../../detection/range';
import { UNSCORED } from '../../evidence';
import { addTo, countBelow, spliced } from '../../typed-arrays';
import type { GramIndex, Grams } from './grams';

/** Old identities that keep their order. In the new text, each first appears `shift` after where `firsts` has it. */
interface Run extends Range {
  readonly firsts: ArrayLike<number>;
  readonly shift: number;
}

/** Identities are moved in blocks of this many bits, by a table that fits the processor's cache. */
const BLOCK_BITS = 6;
/** In that table, for a block in which a run ends. */
const BROKEN = 2 ** 30;

/**
 * Puts `changed` in place of the positions in `replaced`. Grams that are new have the identities after the old ones.
 * `sources` lists the identities as they were, in their new order.
 */
export function renumber(old: GramIndex, replaced: Range, changed: Int32Array): Grams & { sources: readonly Range[] } {
  const sources = runsOf(old, replaced, changed);
  const firsts = new Int32Array(sources.reduce((count, { from, to }) => count + to - from, 0));
  const limit = old.firsts.length + changed.length;
  // Only the broken blocks of `ownMoves` are written, and pages that are never written take no memory.
  const [blockMoves, ownMoves] = [new Int32Array((limit >> BLOCK_BITS) + 1).fill(BROKEN), new Int32Array(limit)];
  let count = 0;
  for (const { from, to, shift, ...run } of sources) {
    firsts.set(run.firsts, count);
    addTo(firsts.subarray(count, count + to - from), shift);
    const [firstWhole, lastWhole] = [(from >> BLOCK_BITS) + 1, to >> BLOCK_BITS];
    blockMoves.fill(count - from, firstWhole, lastWhole);
    ownMoves.fill(count - from, from, Math.min(to, firstWhole << BLOCK_BITS));
    ownMoves.fill(count - from, Math.max(from, lastWhole << BLOCK_BITS), to);
    count += to - from;
  }

  const identities = spliced(old.identities, replaced.from, replaced.to, changed);
  move(identities.subarray(replaced.from), blockMoves, ownMoves);
  return { identities, firsts, sources };
}

function move(identities: Int32Array, blockMoves: Int32Array, ownMoves: Int32Array): void {
  for (let at = 0; at < identities.length; at++) {
    const identity = identities[at];
    if (identity === UNSCORED) continue;
    const ofBlock = blockMoves[identity >> BLOCK_BITS];
    identities[at] = identity + (ofBlock === BROKEN ? ownMoves[identity] : ofBlock);
  }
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
