// What a run finds. results.json holds it as it is, so its fields stay.
import type { WordEvidence } from '../core/detection/word-evidence';
import type { Estimate } from './metrics/intervals';
import type { Plan, QualityMetric } from './plan';

export interface LabResults {
  readonly version: string;
  readonly model: string;
  readonly judge?: string;
  readonly seed: number;
  readonly sampling: Plan['sampling'];
  /** The one in force, which is not the config's if that could not be measured. */
  readonly qualityMetric: QualityMetric;
  readonly warnings: readonly string[];
  readonly baselines: readonly (Cell & TextFigures)[];
  readonly rows: readonly Row[];
  readonly best: readonly BestSetting[];
  readonly samples: readonly Sample[];
}

export interface Cell {
  readonly task: string;
  readonly temperature: number;
}

export interface TextFigures {
  readonly texts: number;
  readonly meanTokens: number;
  readonly quality?: Estimate;
  readonly perplexity?: Estimate;
  readonly repetition?: Estimate;
}

/** One entry in one cell, under one test. */
export interface Row extends Cell, TextFigures {
  readonly entry: string;
  readonly scheme: string;
  readonly test: string;
  readonly alpha: number;
  readonly detected: Estimate;
  readonly size: Estimate;
  /** On the cell's unmarked texts, or on human text if there is no baseline. */
  readonly falseAlarms: Estimate;
  /** Against the baseline, prompt for prompt. */
  readonly relativeQuality?: Estimate;
  readonly tamperResistance?: Estimate;
  readonly byLength: readonly {
    readonly length: number;
    readonly detected: Estimate;
    readonly falseAlarms: Estimate;
  }[];
  readonly attacks: readonly AttackResult[];
}

export interface AttackResult {
  readonly attack: string;
  readonly texts: number;
  /** The share of texts that it changed at all. */
  readonly changed: number;
  readonly detected: Estimate;
  readonly size: Estimate;
  /** Against the same texts before the attack. */
  readonly relativeQuality?: number;
  /** It leaves the quality that the config's `threshold` asks for. */
  readonly usable: boolean;
}

/** The winner among the rows that share a cell and the values of an axis. */
export interface BestSetting extends Cell {
  readonly axis: readonly string[];
  readonly values: readonly unknown[];
  readonly objective: 'size' | 'robustness';
  readonly qualityLoss: number;
  readonly robustnessLoss?: number;
  /** An index into `rows`. Absent if no row keeps within the limits. */
  readonly row?: number;
}

export interface Sample extends Cell {
  readonly entry: string;
  readonly prompt: string;
  readonly text: string;
  readonly log10P: number;
  readonly shades: readonly WordEvidence[];
}
