import type { Cipher } from 'node:crypto';
import { pickWeighted, type Random } from '../../random/uniform';
import { largest } from '../../stats/largest';
import type { Candidates, Sampler, SamplerStart } from '../scheme';
import { advance, type Cursor, cursorAfter, nameOf } from './cursor';
import { drawGrams, gramCipher } from './draws';
import { GramIndex } from './grams';
import { readWords } from './words';

/** Less likely candidates join the plain group: they rarely win, and finding their grams takes time. */
const RACED_CANDIDATES = 256;
const PLAIN = '';
const RUNG = -1;

interface Group {
  /** The gram as a ledger key, or PLAIN. */
  readonly name: string;
  readonly gram: readonly number[] | undefined;
  /** Indices into the candidates. */
  readonly members: number[];
  mass: number;
}

/**
 * Samples by a race between exponential clocks, one for each gram, which run at the speed of their probability.
 * Such clocks have no memory, so over keys the text has exactly the model's distribution, repeats included.
 */
export class ClockRace implements Sampler {
  /** The ledger: the time left on each clock that has raced, or RUNG. */
  readonly memory: Map<string, number>;
  private readonly documentGrams: GramIndex;
  private readonly cipher: Cipher;
  private readonly random: Random;
  private cursor: Cursor;

  constructor(
    secret: string,
    private readonly context: number,
    { before, after, random, memory }: SamplerStart,
  ) {
    this.memory = new Map(memory);
    this.cipher = gramCipher(secret);
    this.random = random;
    this.documentGrams = new GramIndex(readWords(before + after).stemHashes, context);
    this.cursor = cursorAfter(before, context);
  }

  choose(candidates: Candidates, textOf: (token: number) => string): number {
    const groups = this.groupByGram(candidates, textOf);
    this.windNewClocks(groups);
    const winner = this.race(groups);
    const token = candidates.tokens[pickWeighted(winner.members, candidates.probabilities, this.random)];
    this.cursor = advance(this.cursor, textOf(token), this.context).cursor;
    return token;
  }

  private groupByGram({ tokens, probabilities }: Candidates, textOf: (token: number) => string): Group[] {
    const raced = tokens.length > RACED_CANDIDATES ? new Set(largest(probabilities, RACED_CANDIDATES)) : undefined;
    const groups = new Map<string, Group>();
    tokens.forEach((token, member) => {
      if (!(probabilities[member] > 0)) return;
      const gram = !raced || raced.has(member) ? advance(this.cursor, textOf(token), this.context).gram : undefined;
      const name = gram ? nameOf(gram) : PLAIN;
      const group = groups.get(name) ?? { name, gram, members: [], mass: 0 };
      groups.set(name, group);
      group.members.push(member);
      group.mass += probabilities[member];
    });
    return [...groups.values()];
  }

  private windNewClocks(groups: readonly Group[]): void {
    const unseen = groups.filter(({ name }) => name !== PLAIN && !this.memory.has(name));
    if (unseen.length === 0) return;
    const stemHashes = new Int32Array(unseen.length * (this.context + 1));
    const lasts = new Int32Array(unseen.length);
    let length = 0;
    unseen.forEach(({ gram = [] }, index) => {
      for (const stemHash of gram) stemHashes[length++] = stemHash;
      lasts[index] = length - 1;
    });
    const draws = drawGrams(this.cipher, stemHashes, lasts, this.context);
    unseen.forEach(({ name }, index) => {
      const inDocument = this.documentGrams.identityOf(stemHashes, lasts[index]) !== undefined;
      this.memory.set(name, inDocument ? RUNG : -Math.log(draws[index]));
    });
  }

  private race(groups: readonly Group[]): Group {
    const clocks = groups.map(({ name }) => this.memory.get(name) ?? RUNG);
    const finishes = groups.map(({ mass }, at) => (clocks[at] === RUNG ? -Math.log(this.random()) : clocks[at]) / mass);
    const elapsed = Math.min(...finishes);
    const winner = groups[finishes.indexOf(elapsed)];
    groups.forEach((group, at) => {
      if (clocks[at] === RUNG) return;
      this.memory.set(group.name, group === winner ? RUNG : Math.max(0, clocks[at] - elapsed * group.mass));
    });
    return winner;
  }
}
