import { setImmediate as nextTurn } from 'node:timers/promises';
import type { KeyValueCache } from './cache';

/** Bounds the size of the logits, and how long a cancellation or another sequence waits. */
const CHUNK_TOKENS = 64;
const MAX_SLOTS = 16;

interface Job {
  readonly tokens: readonly number[];
  /** Scores are wanted after each of this many last tokens. */
  readonly keep: number;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (rows: Float32Array[]) => void;
  readonly reject: (error: unknown) => void;
  slot?: number;
}

/**
 * Gives next-token scores for any sequences, reading only the tokens that no slot of the cache has seen. Calls that
 * are waiting at the same time share a pass, which is how beams and concurrent generations are batched.
 */
export class Decoder {
  /** The tokens that each slot holds. */
  private readonly held: number[][] = [];
  private readonly jobs = new Set<Job>();
  private working = false;
  /** Some exports cut their logits inside the graph. */
  private givesLastRowOnly = false;

  constructor(private readonly cache: KeyValueCache) {}

  async nextLogits(tokens: readonly number[], signal?: AbortSignal): Promise<Float32Array> {
    return (await this.submit(tokens, 1, signal))[0];
  }

  async *logitsAlong(tokens: readonly number[]): AsyncGenerator<Float32Array, void> {
    for (let done = 0; done < tokens.length;) {
      const count = Math.min(this.givesLastRowOnly ? 1 : CHUNK_TOKENS, tokens.length - done);
      const rows = await this.submit(tokens.slice(0, done + count), count, undefined);
      this.givesLastRowOnly ||= rows.length < count;
      if (rows.length < count) continue;
      yield* rows;
      done += count;
    }
  }

  /** Drops every sequence, and the memory that it took. */
  forget(): void {
    this.held.length = 0;
    this.cache.clear();
  }

  private submit(tokens: readonly number[], keep: number, signal: AbortSignal | undefined): Promise<Float32Array[]> {
    return new Promise((resolve, reject) => {
      this.jobs.add({ tokens, keep, signal, resolve, reject });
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
    return tokens.length - this.held[slot].length;
  }

  private assignSlots(): void {
    const taken = new Set([...this.jobs].flatMap(({ slot }) => slot ?? []));
    const waiting = [...this.jobs]
      .filter(({ slot }) => slot === undefined)
      .map((job) => ({
        job,
        shared: this.held.map((held) => sharedLength(held, job.tokens, job.tokens.length - job.keep)),
      }));
    // A sequence that just goes on keeps its slot, before any other may overwrite it.
    for (const { job, shared } of waiting) {
      const longest = Math.max(1, ...shared);
      const own = shared.findIndex(
        (length, slot) => length === longest && length === this.held[slot].length && !taken.has(slot),
      );
      if (own >= 0) taken.add((job.slot = own));
    }
    for (const { job } of waiting) {
      if (job.slot !== undefined || taken.size === MAX_SLOTS) continue;
      taken.add((job.slot = this.prepareSlot(job, taken)));
    }
  }

  /** Fills the free slot that is most like the job's sequence from whichever slot is most like it. */
  private prepareSlot({ tokens, keep }: Job, taken: ReadonlySet<number>): number {
    if (this.held.every((_, slot) => taken.has(slot))) this.held.push([]);
    const shared = this.held.map((held) => sharedLength(held, tokens, tokens.length - keep));
    const bestOf = (slots: number[]): number =>
      slots.reduce((best, slot) => (shared[slot] > shared[best] ? slot : best));
    const target = bestOf([...shared.keys()].filter((slot) => !taken.has(slot)));
    const source = bestOf([target, ...shared.keys()]);
    this.held[target] = tokens.slice(0, this.cache.take(source, target, shared[source], shared[target]));
    return target;
  }

  private async readChunk(job: Job): Promise<void> {
    const { slot = 0, keep } = job;
    const held = this.held[slot];
    const isLast = this.unread(job) <= CHUNK_TOKENS;
    const chunk = job.tokens.slice(
      held.length,
      isLast ? undefined : Math.min(held.length + CHUNK_TOKENS, job.tokens.length - keep),
    );
    const rows = await this.cache.run(slot, { tokens: [chunk], lengths: [held.length], keep: isLast ? keep : 1 });
    held.push(...chunk);
    if (isLast && this.jobs.delete(job)) job.resolve(rows);
  }

  /** Slots in between take part with a token that is written past their end and never read. */
  private async stepTogether(jobs: readonly Job[]): Promise<void> {
    const bySlot = new Map(jobs.map((job) => [job.slot ?? 0, job]));
    const first = Math.min(...bySlot.keys());
    const slots = this.held.slice(first, Math.max(...bySlot.keys()) + 1);
    const tokens = slots.map((_, at) => [bySlot.get(first + at)?.tokens.at(-1) ?? 0]);
    const rows = await this.cache.run(first, { tokens, lengths: slots.map(({ length }) => length), keep: 1 });
    for (const [slot, job] of bySlot) {
      this.held[slot].push(tokens[slot - first][0]);
      this.jobs.delete(job);
      job.resolve([rows[slot - first]]);
    }
  }
}

function sharedLength(a: readonly number[], b: readonly number[], limit: number): number {
  let length = 0;
  while (length < limit && length < a.length && a[length] === b[length]) length++;
  return length;
}
