// Reads off a leak which wording it has at each choice. This knows no key and no reader, and the p-value of a trace
// rests on that: a misreading can hide a leaker, but cannot favour an innocent reader.
import type { Span } from '../core/detection/report';
import { extendSeed, type Lattice, type Letter, lettersOf, SEED_LETTERS, type Wording } from './lattice';

export interface ReadChoice extends Span {
  readonly choice: number;
  readonly option: number;
}

/** A part of the leak that follows the document. */
export interface Stretch extends Span {
  readonly inDocument: Span;
  readonly choices: readonly ReadChoice[];
}

/** In points. A letter that fits earns one, or two in a script with no spaces. */
const COSTS = { slip: 2, nearJump: 4, farJump: 12 };
/** A jump over words that were changed, added or left out is no longer than this, in characters. */
const NEAR = 120;
/** Ways that fall this far behind the best are given up. */
const BEAM = 14;
const MAX_WAYS = 48;
/** A seed that stands in more places than this starts no stretch. */
const MAX_FAR_SEEDS = 16;
/** About eight words. Unrelated texts share shorter phrases. */
const LEAST_POINTS = 32;
/** A wording is read with one slip for so many letters. */
const LETTERS_A_SLIP = 5;

/** How a way came to its letter. `extra` stays on it, and `skip` passes over the one before. */
type Move = 'fit' | 'wrong' | 'extra' | 'skip' | 'near' | 'far';

interface Way {
  readonly letter: Letter;
  /** The leak's letter. */
  readonly at: number;
  readonly points: number;
  readonly move: Move;
  readonly before: Way | undefined;
}

export function readLeak(lattice: Lattice, leak: string): Stretch[] {
  const { codes, offsets } = lettersOf(leak);
  const stretches: Way[][] = [];
  let ways: Way[] = [];
  for (let way = bestWay(lattice, codes); way; way = way.before) {
    ways.push(way);
    if (way.move !== 'far') continue;
    if (ways[0].points - way.points >= LEAST_POINTS) stretches.push(ways.reverse());
    ways = [];
  }
  const spanOf = (first: Way, last: Way): Span => {
    const end = offsets[last.at];
    return { start: offsets[first.at], end: end + ((leak.codePointAt(end) as number) > 0xffff ? 2 : 1) };
  };
  return stretches.reverse().map((path) => {
    const [first, last] = [path[0], path[path.length - 1]];
    const inDocument = { start: first.letter.offset, end: Math.max(first.letter.offset, last.letter.offset + 1) };
    return { ...spanOf(first, last), inDocument, choices: choicesAlong(path, lattice, spanOf) };
  });
}

/** Viterbi's algorithm with a beam. It may leave the document at any letter, and come back at any seed. */
function bestWay({ seeds }: Lattice, codes: Int32Array): Way | undefined {
  let best: Way | undefined;
  let ways: Way[] = [];
  for (let at = 0; at < codes.length; at++) {
    const code = codes[at];
    const [gain, floor] = [code < 0 ? 2 : 1, (best?.points ?? 0) - BEAM];
    const next: Way[] = [];
    const offer = (letter: Letter, points: number, move: Move, before: Way | undefined): void => {
      if (points < floor) return;
      let index = 0;
      while (index < next.length && next[index].letter !== letter) index++;
      if (index === next.length || next[index].points < points) next[index] = { letter, at, points, move, before };
    };
    for (const way of ways) {
      const slipped = way.points - COSTS.slip;
      for (const letter of way.letter.next) {
        if (letter.code === code) offer(letter, way.points + gain, 'fit', way);
        else offer(letter, slipped, 'wrong', way);
        for (const after of letter.next) if (after.code === code) offer(after, slipped, 'skip', way);
      }
      offer(way.letter, slipped, 'extra', way);
    }
    let seed = 0;
    for (let ahead = at; ahead < at + SEED_LETTERS; ahead++) seed = extendSeed(seed, codes[ahead] ?? 0);
    const starts = seeds.get(seed) ?? [];
    for (const letter of starts) {
      const distance = best ? letter.offset - best.letter.offset : -1;
      const points = (best?.points ?? 0) + gain;
      if (best && distance >= 0 && distance <= NEAR && at - best.at <= NEAR)
        offer(letter, points - COSTS.nearJump, 'near', best);
      else if (starts.length <= MAX_FAR_SEEDS) offer(letter, points - COSTS.farJump, 'far', best);
    }
    ways = next.length > MAX_WAYS ? next.sort((a, b) => b.points - a.points).slice(0, MAX_WAYS) : next;
    for (const way of ways) if (way.points > (best?.points ?? 0)) best = way;
  }
  return best;
}

function choicesAlong(
  path: readonly Way[],
  { emptyOptions }: Lattice,
  spanOf: (first: Way, last: Way) => Span,
): ReadChoice[] {
  const read: ReadChoice[] = [];
  const isSeamless = (at: number): boolean =>
    path[at]?.move === 'fit' && path[at - 1].move !== 'wrong' && path[at - 1].move !== 'extra';
  for (let first = 0, end = 1; first < path.length; first = end++) {
    const { wording, choicesBefore } = path[first].letter;
    if (first > 0 && isSeamless(first)) {
      // The choices between two letters that follow each other are empty here.
      const { start } = spanOf(path[first], path[first]);
      for (let choice = path[first - 1].letter.choicesBefore; choice < (wording?.choice ?? choicesBefore); choice++)
        read.push({ choice, option: emptyOptions[choice], start, end: start });
    }
    if (!wording) continue;
    while (path[end]?.letter.wording === wording) end++;
    const isFramed = first > 0 && isSeamless(first) && isSeamless(end);
    if (isRead(path.slice(first, end), wording, isFramed))
      read.push({ choice: wording.choice, option: wording.option, ...spanOf(path[first], path[end - 1]) });
  }
  return read;
}

function isRead(ways: readonly Way[], { length, isDistinct }: Wording, isFramed: boolean): boolean {
  const fitting = ways.filter(({ move }) => move !== 'wrong' && move !== 'extra').length;
  // Letters that were added at its end may belong to the next word.
  const extra = ways
    .slice(
      0,
      ways.findLastIndex(({ move }) => move !== 'extra'),
    )
    .filter(({ move }) => move === 'extra');
  return (isFramed || isDistinct) && length - fitting + extra.length <= length / LETTERS_A_SLIP;
}
