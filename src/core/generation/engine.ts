import type { Vocabulary } from '../tokenizer/vocabulary';
import type { SamplingSettings } from './settings';

/** Where next-token candidates come from. */
export interface Scorer {
  readonly vocabulary: Vocabulary;
  /** The most tokens that prompt and answer may have together. */
  readonly contextLength: number;
  /** Its scores are true log-probabilities, of which only the highest are known. */
  readonly givesLogProbabilities?: boolean;
  /**
   * A score for each token id to follow `tokens`. The caller may change the array. With `promptLength`, the scores do
   * not depend on what was asked before.
   */
  nextLogits(tokens: readonly number[], signal?: AbortSignal, promptLength?: number): Promise<Float32Array>;
}

/** A model with its tokenizer. Calls may overlap, and are batched. */
export interface Engine extends Scorer {
  /** The sampling settings that the model's authors recommend. */
  readonly defaults: Partial<SamplingSettings>;
  readonly infill?: InfillMarkers;
  encode(input: string | readonly ChatTurn[]): number[];
  /** The scores that follow each of `tokens` in turn, for reading a text that is already written. */
  logitsAlong(tokens: readonly number[]): AsyncIterable<Float32Array>;
}

/** What frames a prompt for fill-in-the-middle. */
export interface InfillMarkers {
  readonly prefix: string;
  readonly suffix: string;
  readonly middle: string;
}

export interface ChatTurn {
  readonly role: string;
  readonly content: string;
}
