import type { Detection } from '../metrics/detection';
import type { Assignment } from './texts';
import type { WrittenText } from './writing';

/** A text as it was written, or after an attack. */
export interface Specimen extends Assignment, WrittenText {
  readonly attack?: string;
}

export interface RatedSpecimen extends Specimen {
  /** From 0 to 1, by the run's quality metric. */
  readonly quality?: number;
}

export interface Outcome extends RatedSpecimen {
  /** Empty for the baseline. */
  readonly detections: readonly Detection[];
}

export interface Outcomes {
  readonly texts: readonly Outcome[];
  /** Unmarked texts, each read with the key of its `compared`. */
  readonly controls: readonly Outcome[];
  readonly lengths: readonly number[];
}

/** The same for a text, its attacked forms and its control. Without `compared`, it names the baseline's text. */
export function placeOf({ compared, task, temperature, index }: Omit<Assignment, 'prompt'>): string {
  return JSON.stringify([compared?.name, task.name, temperature, index]);
}
