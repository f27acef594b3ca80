import { setImmediate as nextTurn } from 'node:timers/promises';
import type { KeyValueCache } from './graph';

/** Bounds the size of the logits, and how long a cancellation or another sequence waits. */
const CHUNK_TOKENS = 64;
export const MAX_SEQUENCES = 16;

interface Job {
  readonly tokens: readonly number[];
  /** Scores are wanted after each of this many last tokens. */
  readonly keep: number;
  /** How many of the tokens are a prompt, or 0 if the scores need not be repeatable. */
  readonly promptLength: number;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (rows: Float32Array[]) => void;
  readonly reject: (error: unknown) => void;
  slot?: number;
}

interface Slot {
  readonly tokens: number[];
  readonly promptLength: number;
}

/**
 * Gives next-token scores for any sequences, reading only the tokens that no slot of the cache has seen. Calls that
 * are waiting at the same time share a pass, which is how beams and concurrent generations are batched.
 */
export class Decoder {
  private readonly slots: Slot[] = [];
  private readonly jobs = new Set<Job>();
  private working = false;
  /** Some exports cut their logits inside the graph. */
  private givesLastRowOnly = false;

  constructor(private readonly cache: KeyValueCache) {}

  async nextLogits(tokens: readonly number[], signal?: AbortSignal, promptLength: number = 0): Promise<Float32Array> {
    return (await this.submit({ tokens, keep: 1, promptLength, signal }))[0];
  }

  async *logitsAlong(tokens: readonly number[]): AsyncGenerator<Float32Array, void> {
    for (let done = 0; done < tokens.length;) {
      const count = Math.min(this.givesLastRowOnly ? 1 : CHUNK_TOKENS, tokens.length - done);
      const rows = await this.submit({
        tokens: tokens.slice(0, done + count),
        keep: count,
        promptLength: 0,
        signal: undefined,
      });
      this.givesLastRowOnly ||= rows.length < count;
      if (rows.length < count) continue;
      yield* rows;
      done += count;
    }
  }

  /** Drops every sequence, and the memory that it took. */
  forget(): void {
    this.slots.length = 0;
    this.cache.clear();
  }

  private submit(job: Omit<Job, 'resolve' | 'reject'>): Promise<Float32Array[]> {
    return new Promise((resolve, reject) => {
      this.jobs.add({ ...job, resolve, reject });
      if (!this.working) void this.work();
    });
  }

  private async work(): Promise<void> {
    this.working = true;
    // The pause lets cancellations in, and lets those who just got scores ask for the next.
    for (await nextTurn(); this.jobs.size > 0; await nextTurn()) {
      for (const job of this.jobs) if (job.signal?.aborted && this.jobs.delete(job)) job.reject(job.signal.reason);
      try {
        this.assignSlots();
        const placed = [...this.jobs].filter((job) => job.slot !== undefined);
        const steps = this.cache.batches ? placed.filter((job) => this.unread(job) === 1) : [];
        const others = placed.filter((job) => !steps.includes(job));
        const reading = others.find((job) => this.unread(job) > 1);
        for (const job of others) if (job === reading || this.unread(job) === 1) await this.readChunk(job);
        if (steps.length > 0) await this.stepTogether(steps);
      } catch (error) {
        for (const job of this.jobs) job.reject(error);
        this.jobs.clear();
        this.forget();
      }
    }
    this.working = false;
  }

  private unread({ tokens, slot = 0 }: Job): number {
    return tokens.length - this.slots[slot].tokens.length;
  }

  private assignSlots(): void {
    const taken = new Set([...this.jobs].flatMap(({ slot }) => slot ?? []));
    const waiting = [...this.jobs].filter(({ slot }) => slot === undefined);
    // A sequence that just goes on keeps its slot, before any other may overwrite it.
    for (const job of waiting) {
      const goesOn = (slot: Slot, at: number): boolean =>
        !taken.has(at) &&
        slot.promptLength === job.promptLength &&
        slot.tokens.length === job.tokens.length - job.keep &&
        usable(slot, job) === slot.tokens.length;
      const own = this.slots.findIndex(goesOn);
      if (own >= 0) taken.add((job.slot = own));
    }
    for (const job of waiting) {
      if (job.slot === undefined && taken.size < MAX_SEQUENCES) taken.add((job.slot = this.prepareSlot(job, taken)));
    }
  }

  /** Fills the free slot that is most like the job's sequence from whichever slot is most like it. */
  private prepareSlot(job: Job, taken: ReadonlySet<number>): number {
    if (this.slots.every((_, at) => taken.has(at))) this.slots.push({ tokens: [], promptLength: 0 });
    const shared = this.slots.map((slot) => usable(slot, job));
    const bestOf = (slots: number[]): number => slots.reduce((best, at) => (shared[at] > shared[best] ? at : best));
    const target = bestOf([...shared.keys()].filter((at) => !taken.has(at)));
    const source = bestOf([target, ...shared.keys()]);
    const length = this.cache.take(source, target, shared[source], shared[target]);
    this.slots[target] = { tokens: job.tokens.slice(0, length), promptLength: job.promptLength };
    return target;
  }

  private async readChunk(job: Job): Promise<void> {
    const { slot = 0, keep } = job;
    const held = this.slots[slot].tokens;
    const isLast = this.unread(job) <= CHUNK_TOKENS + 1;
    const end = isLast ? undefined : Math.min(held.length + CHUNK_TOKENS, job.tokens.length - keep);
    const chunk = job.tokens.slice(held.length, end);
    const rows = await this.cache.run(slot, { tokens: [chunk], lengths: [held.length], keep: isLast ? keep : 1 });
    held.push(...chunk);
    if (isLast && this.jobs.delete(job)) job.resolve(rows);
  }

  /** Slots in between take part with a token that is written past their end and never read. */
  private async stepTogether(jobs: readonly Job[]): Promise<void> {
    const bySlot = new Map(jobs.map((job) => [job.slot ?? 0, job]));
    const first = Math.min(...bySlot.keys());
    const slots = this.slots.slice(first, Math.max(...bySlot.keys()) + 1);
    const tokens = slots.map((_, at) => [bySlot.get(first + at)?.tokens.at(-1) ?? 0]);
    const rows = await this.cache.run(first, { tokens, lengths: slots.map((slot) => slot.tokens.length), keep: 1 });
    for (const [slot, job] of bySlot) {
      this.slots[slot].tokens.push(tokens[slot - first][0]);
      this.jobs.delete(job);
      job.resolve([rows[slot - first]]);
    }
  }
}

/**
 * How many of a slot's tokens a job can use. Attention rounds one way for a lone token and another for several, and
 * quantised models magnify the difference. So that a seed gives the same text whatever is cached, a prompt's tokens
 * are always read with others, and an answer's always alone.
 */
function usable(slot: Slot, { tokens, keep, promptLength }: Job): number {
  let limit = Math.min(slot.tokens.length, tokens.length - keep);
  if (promptLength > 0 && (slot.promptLength !== promptLength || tokens.length === promptLength)) {
    limit = Math.min(limit, slot.promptLength > 1 ? slot.promptLength : 0, promptLength - 2);
  }
  let length = 0;
  while (length < limit && slot.tokens[length] === tokens[length]) length++;
  return length;
}
