// What a front end hands to the child: a config with its files read and checked.
import type { SamplingSettings } from '../core/generation/settings';
import type { JsonObject } from '../core/json';
import type { LocatedKey } from '../tokenizers/tokenizer-folder';
import type { Task } from './tasks/tasks';

export interface Plan {
  readonly seed: number;
  readonly entries: readonly Entry[];
  readonly tasks: readonly (Task & { readonly texts: number })[];
  /** For marked and unmarked texts alike. */
  readonly sampling: Pick<SamplingSettings, 'maxTokens' | 'minTokens' | 'topK' | 'topP'>;
  readonly baseline: boolean;
  readonly tests: readonly string[];
  readonly attacks: readonly string[];
  /** Of every hundred texts, this many are attacked. */
  readonly attackedPercent: number;
  readonly misspellings: Readonly<Record<string, readonly string[]>> | undefined;
  readonly humanText: string | undefined;
  readonly quality: QualityMetric;
  /** An attack counts as usable if it leaves this share of the quality. */
  readonly usableQuality: number;
  readonly axes: readonly (readonly string[])[];
  readonly thresholds: readonly (readonly [qualityLoss: number, robustnessLoss: number])[];
  /** How many requests a server gets at a time, if the config says. */
  readonly serverRequests: number | undefined;
  readonly folder: string;
  readonly warnings: readonly string[];
}

export const REPORT_FILE = 'report.html';

export const QUALITY_METRICS = ['llm', 'llm_cot', 'ppl', 'repetition'] as const;
export type QualityMetric = (typeof QUALITY_METRICS)[number];

/** One competitor. */
export interface Entry {
  readonly name: string;
  readonly temperatures: readonly number[];
  /** A text counts as detected at this p-value. */
  readonly alpha: number;
  readonly source: KeySource;
  /** Absent for natural writing. */
  readonly strength?: 'strong';
  /** The line of a MarkMyWords spec file that it came from, without its secret. */
  readonly spec?: JsonObject;
}

export type KeySource =
  | { readonly kind: 'fixed'; readonly key: LocatedKey }
  /** Each text gets a secret of its own, drawn from the run's seed. */
  | { readonly kind: 'fresh'; readonly scheme: string; readonly params: JsonObject }
  | { readonly kind: 'module'; readonly path: string };
