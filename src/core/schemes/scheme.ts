import type { ZodType } from 'zod';
import type { Native, Settings, Unit } from '../detection/report';
import type { Evidence } from '../evidence';
import type { DrawBytes, Random } from '../random/uniform';
import { commonEnds } from '../text/versions';
import type { Tokenizer } from '../tokenizer/tokenizer';
import type { Tokens } from '../tokenizer/tokens';

/** A watermark: it turns a key into a sampler, and a key plus a text into evidence. */
export interface Scheme<Params = unknown> {
  /** Stored in key files, so a name never changes its meaning. */
  readonly name: string;
  readonly unit: Unit;
  readonly params: ZodType<Params>;
  /** Fields by which the other system's configuration file is recognised. */
  readonly signature: readonly string[];
  /** Parameters with a fresh secret, which `params` completes. */
  createParams(draw: DrawBytes): object;
  /** Whether the secret is a published default, which anyone can forge. */
  isPublic(params: Params): boolean;
  /** The parameters that change what is detected, with no secret among them. */
  settings(params: Params): Settings;
  /** Each form of the mark that the key leaves open, such as one for each device. Text is written with the first. */
  variants(params: Params, setup: Setup): readonly Variant[];
  /** Whether two texts give the same scores under every key. If absent, only equal texts are taken to. */
  readsAlike?(a: Subject, b: Subject): boolean;
  /** Present if a server has this mark built in. */
  serverMark?(params: Params): ServerMark;
  /** Present if the secret is strong enough to seal hidden messages. Most systems' are small numbers or public. */
  messageSecret?(params: Params): Uint8Array;
  /** Present if one secret gives a key for each tag. */
  tagged?(params: Params): TagFamily<Params>;
  /** Present if an engine takes this mark's settings as a file. */
  readonly engineConfig?: { readonly engine: string; write(params: Params): object };
}

export interface TagFamily<Params> {
  paramsOf(tag: string): Params;
  /** For thousands of tags in a row. Each evidence holds only until the next is asked for. */
  readerOf(subject: Subject): (tag: string) => Evidence;
}

/** How to ask a server for its own watermark. */
export interface ServerMark {
  /** The kind of request that the switches go into. */
  readonly wireFormat: 'openai' | 'tgi';
  readonly on: object;
  /** For a server that takes the key with each request. */
  readonly withKey?: { readonly switches: object; readonly secret: string };
  readonly needsSampling: boolean;
}

/** What a key says beside its parameters. */
export interface Setup {
  readonly keyName: string;
  readonly tokenizer?: Tokenizer;
  readonly vocabSize?: number;
  readonly device?: string;
}

export interface Variant {
  /** Such as "CUDA (T4), vocabulary 50272". Empty if the scheme has one form only. */
  readonly label: string;
  read(subject: Subject): Reading;
  createSampler(start: SamplerStart): Sampler;
  /** Present if a text can be scored as it grows, which lets the key choose among whole texts. */
  startScore?(start: ScoreStart): RunningScore;
}

export interface Reading extends Evidence {
  /** What the other system's own detector would print, under its own field names. It never decides a verdict. */
  native(): Native;
  /** Nothing else holds `scores` or their buffer, so they may be freed after use. */
  readonly ownsScores?: boolean;
  /** What the scheme's learned detector takes in, if it has one. */
  readonly features?: () => Uint8Array;
  /** The other system's tests, for a benchmark. They can be slow, and never decide a verdict. */
  readonly verifiers?: () => readonly Verification[];
}

export interface Verification {
  readonly name: string;
  /** The verifier's p-value after each token of the text: index i covers tokens 0 to i. */
  readonly pValues: Float64Array;
}

export type { Native, Settings };

/** Once edits span more than this, the whole text is read afresh and becomes the new original. */
const MAX_CHANGED_CHARACTERS = 8192;

/** A text under examination. Work that does not depend on the secret is done once for all keys. */
export class Subject {
  private readonly derived = new Map<string, unknown>();

  /** A scheme may use `revision` to save work. Its evidence must be the same without it. */
  constructor(
    readonly text: string,
    readonly revision?: Revision,
    /** Present when `text` is a list of token ids. */
    readonly givenTokens?: Tokens,
  ) {}

  shared<T>(name: string, derive: (text: string) => T): T {
    if (!this.derived.has(name)) this.derived.set(name, derive(this.text));
    return this.derived.get(name) as T;
  }

  /** The next version of the text, which keeps this many characters at each end. */
  revisedTo(text: string, keptAtStart: number, keptAtEnd: number): Subject {
    const samePrefix = Math.min(keptAtStart, this.revision?.samePrefix ?? Infinity);
    const sameSuffix = Math.min(keptAtEnd, this.revision?.sameSuffix ?? Infinity);
    if (text.length - samePrefix - sameSuffix > MAX_CHANGED_CHARACTERS) return new Subject(text);
    return new Subject(text, { original: this.revision?.original ?? this, samePrefix, sameSuffix });
  }

  /** Like `revisedTo`, where it is not known what was kept. */
  changedTo(text: string): Subject {
    return this.revisedTo(text, ...commonEnds(this.text, text));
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
  /** The tokens that the model has read. */
  readonly prompt: readonly number[];
  readonly random: Random;
  /** The memory of an earlier attempt with the same key, which makes this one an independent sample. */
  readonly memory?: SamplerMemory;
}

export interface Sampler {
  /** Returns the next token and moves past it. */
  choose(candidates: Candidates, textOf: (token: number) => string): number;
  readonly memory: SamplerMemory;
  /** Present when the mark only shifts scores, so that greedy decoding and beam search can carry it too. */
  readonly bias?: Bias;
}

export type ScoreStart = Pick<SamplerStart, 'before' | 'after' | 'memory'>;

/** The evidence in a growing text. It never changes, so texts that begin alike can share it. */
export interface RunningScore {
  /** By how much the scores exceed chance, in all. Repeats, and what the document has already, add nothing. */
  readonly gain: number;
  /** How many of its words only repeat one of its own phrases. */
  readonly repeats: number;
  /** Texts with the same ending gain the same from whatever follows, but for repeats. */
  readonly ending: string;
  followedBy(text: string): RunningScore;
  /** For another attempt, which this text's phrases will then count against. */
  remember(): SamplerMemory;
}

export interface Bias {
  /** Where the other system adds it. When sampling, `choose` itself adds a bias that comes after truncation. */
  readonly stage: 'before-penalties' | 'before-truncation' | 'after-truncation';
  /** Changes the scores that follow `tokens`, in place. */
  addTo(logits: Float32Array, tokens: readonly number[]): void;
}

/** Derived from the secret, and to be guarded like it. */
export type SamplerMemory = ReadonlyMap<string, number>;

/** The tokens left after penalties and truncation, in any order, with probabilities that sum to 1. */
export interface Candidates {
  readonly tokens: readonly number[];
  readonly probabilities: readonly number[];
}
