import type { Cipher } from 'node:crypto';
import type { RunningScore, SamplerMemory, ScoreStart } from '../scheme';
import { advance, type Cursor, cursorAfter, nameOf } from './cursor';
import { drawGrams, gramCipher } from './draws';
import { GramIndex } from './grams';
import { readWords } from './words';

/** Keeps these entries of a sampler's memory apart from the clocks of the race. */
const USED = 'used ';
/** What a gram loses for each earlier attempt that had it, so that asking again ends in another text. */
const REUSE_COST = 0.25;

export function startScore(secret: string, context: number, start: ScoreStart): RunningScore {
  return new GramScore(new GramTable(secret, context, start), cursorAfter(start.before, context), undefined, 0);
}

interface Gram {
  readonly name: string;
  readonly gain: number;
  /** No text has had it sooner than as its gram of this number, which cuts the search for a repeat short. */
  earliest: number;
}

/** The distinct grams of a text's finished words, newest first. */
interface GramList {
  readonly gram: Gram;
  readonly count: number;
  readonly gain: number;
  readonly rest: GramList | undefined;
}

class GramScore implements RunningScore {
  readonly gain: number;

  constructor(
    private readonly table: GramTable,
    private readonly cursor: Cursor,
    private readonly finished: GramList | undefined,
    readonly repeats: number,
  ) {
    this.gain = this.withOpenWord()?.gain ?? 0;
  }

  get ending(): string {
    const { finished, stemHash, stemLength } = this.cursor;
    return nameOf([...finished, stemHash, stemLength]);
  }

  followedBy(text: string): RunningScore {
    const { table } = this;
    const closed: number[][] = [];
    const { cursor } = advance(this.cursor, text, table.context, closed);
    const finished = closed.reduce((list, stemHashes) => including(list, table.gramOf(stemHashes)), this.finished);
    const added = (finished?.count ?? 0) - (this.finished?.count ?? 0);
    return new GramScore(table, cursor, finished, this.repeats + closed.length - added);
  }

  remember(): SamplerMemory {
    const memory = new Map(this.table.start.memory);
    for (let list = this.withOpenWord(); list; list = list.rest)
      memory.set(USED + list.gram.name, (memory.get(USED + list.gram.name) ?? 0) + 1);
    return memory;
  }

  /** The open word counts as it stands, until its stem grows. */
  private withOpenWord(): GramList | undefined {
    const { finished, stemHash, stemLength } = this.cursor;
    const hasGram = stemLength > 0 && finished.length === this.table.context;
    return hasGram ? including(this.finished, this.table.gramOf([...finished, stemHash])) : this.finished;
  }
}

function including(list: GramList | undefined, gram: Gram): GramList | undefined {
  for (let earlier = list; earlier && earlier.count >= gram.earliest; earlier = earlier.rest)
    if (earlier.gram === gram) return list;
  const count = (list?.count ?? 0) + 1;
  gram.earliest = Math.min(gram.earliest, count);
  return { gram, count, gain: (list?.gain ?? 0) + gram.gain, rest: list };
}

/** Every gram that any of the texts has tried. */
class GramTable {
  private readonly grams = new Map<string, Gram>();
  private readonly documentGrams: GramIndex;
  private readonly cipher: Cipher;

  constructor(
    secret: string,
    readonly context: number,
    readonly start: ScoreStart,
  ) {
    this.cipher = gramCipher(secret);
    this.documentGrams = new GramIndex(readWords(start.before + start.after).stemHashes, context);
  }

  gramOf(stemHashes: readonly number[]): Gram {
    const name = nameOf(stemHashes);
    let gram = this.grams.get(name);
    if (!gram) this.grams.set(name, (gram = { name, gain: this.gainOf(name, stemHashes), earliest: Infinity }));
    return gram;
  }

  private gainOf(name: string, gram: readonly number[]): number {
    const { cipher, context } = this;
    const stemHashes = Int32Array.from(gram);
    const uses = this.start.memory?.get(USED + name);
    if (uses) return -REUSE_COST * uses;
    if (this.documentGrams.identityOf(stemHashes) !== undefined) return 0;
    // Without the mark, the mean score is 1.
    return -Math.log(1 - drawGrams(cipher, stemHashes, Int32Array.of(context), context)[0]) - 1;
  }
}
