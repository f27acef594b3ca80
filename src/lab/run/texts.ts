import type { Writer } from '../../core/generation/writer';
import { createByteStream } from '../../core/random/uniform';
import type { Plan } from '../plan';
import type { Task } from '../tasks/tasks';
import type { ComparedScheme } from './compared-schemes';
import type { Step } from './steps';
import { writeText, type WrittenText } from './writing';

/** One text of a run. */
export interface Assignment {
  /** Absent for the unmarked baseline. */
  readonly compared?: ComparedScheme;
  readonly task: Task;
  readonly temperature: number;
  readonly index: number;
  readonly prompt: Task['prompts'][number];
}

/** Texts with one prompt come together, so that the engine reads it once, and a stopped run has even cells. */
export function listAssignments(plan: Plan, comparedSchemes: readonly ComparedScheme[]): Assignment[] {
  const temperatures = [...new Set(comparedSchemes.flatMap((compared) => compared.temperatures))];
  const writers = [
    ...(plan.baseline ? temperatures.map((temperature) => ({ temperature })) : []),
    ...comparedSchemes.flatMap((compared) => compared.temperatures.map((temperature) => ({ compared, temperature }))),
  ];
  const most = Math.max(...plan.tasks.map(({ texts }) => texts));
  return Array.from({ length: most }, (_, index) =>
    plan.tasks
      .filter(({ texts }) => index < texts)
      .flatMap((task) =>
        writers.map((writer) => ({ ...writer, task, index, prompt: task.prompts[index % task.prompts.length] })),
      ),
  ).flat();
}

export function seedFor(...parts: readonly (string | number)[]): number {
  return createByteStream(parts.join(' '))(4).readUInt32LE() >>> 1;
}

export function writingStep(plan: Plan, writer: Writer, assignment: Assignment): Step<WrittenText> {
  const { compared, task, temperature, index, prompt } = assignment;
  const seed = seedFor(plan.seed, 'text', task.name, index, temperature);
  const { maxTokens, minTokens, topK, topP } = plan.sampling;
  // A natural step's inputs name no strength, so that it is found in the journals of earlier releases.
  const strength = compared?.strength && { strength: compared.strength };
  const settings = { maxTokens, minTokens, topK, topP, temperature, stop: [...task.stop], seed, ...strength };
  return {
    inputs: [writer.identity, compared?.identity, prompt, settings],
    work: (signal) => writeText(writer, { key: compared?.keyFor(task.name, index), prompt, settings }, signal),
  };
}
