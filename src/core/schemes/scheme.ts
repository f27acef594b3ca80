import type { ZodType } from 'zod';
import type { Evidence } from '../evidence';
import type { Random } from '../random/uniform';

/** A watermark: it turns a key's parameters into a sampler, and parameters plus a text into evidence. */
export interface Scheme<Params = unknown> {
  /** Stored in key files, so a name never changes its meaning. */
  readonly name: string;
  readonly params: ZodType<Params>;
  createParams(): Params;
  read(params: Params, subject: Subject): Evidence;
  createSampler(params: Params, start: SamplerStart): Sampler;
}

/** A text under examination. Work that does not depend on the secret is done once for all keys. */
export class Subject {
  private readonly derived = new Map<string, unknown>();

  /** A scheme may use `revision` to save work. Its evidence must be the same without it. */
  constructor(
    readonly text: string,
    readonly revision?: Revision,
  ) {}

  shared<T>(name: string, derive: (text: string) => T): T {
    if (!this.derived.has(name)) this.derived.set(name, derive(this.text));
    return this.derived.get(name) as T;
  }
}

/** How a text relates to one that was read before: they share this many characters at each end, with no overlap. */
export interface Revision {
  readonly original: Subject;
  readonly samePrefix: number;
  readonly sameSuffix: number;
}

export interface SamplerStart {
  /** The document on each side of the place where the text will go. Both are empty for a chat answer. */
  readonly before: string;
  readonly after: string;
  readonly random: Random;
  /** The memory of an earlier attempt with the same key, which makes this one an independent sample. */
  readonly memory?: SamplerMemory;
}

export interface Sampler {
  /** Returns the next token and moves past it. */
  choose(candidates: Candidates, textOf: (token: number) => string): number;
  readonly memory: SamplerMemory;
}

/** Derived from the secret, and to be guarded like it. */
export type SamplerMemory = ReadonlyMap<string, number>;

/** The tokens left after penalties and truncation, in any order, with probabilities that sum to 1. */
export interface Candidates {
  readonly tokens: readonly number[];
  readonly probabilities: readonly number[];
}
