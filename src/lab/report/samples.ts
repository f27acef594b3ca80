import { examine } from '../../core/detection/detect';
import { wordShades } from '../../core/detection/shades';
import { Subject } from '../../core/schemes/scheme';
import type { Sample } from '../results';
import type { Specimen } from '../run/outcomes';
import { textOfPrompt } from '../tasks/tasks';

/** The first text of each entry in each cell, so that none is picked for how well it shows. */
export function chooseSamples(texts: readonly Specimen[]): Sample[] {
  return texts.flatMap(({ contender, task, temperature, index, attack, prompt, text }) => {
    if (!contender || index > 0 || attack !== undefined) return [];
    const { report, strongestEvidence } = examine(new Subject(text), [contender.keyFor(task.name, index)], {});
    const shades = wordShades(strongestEvidence());
    return {
      entry: contender.name,
      task: task.name,
      temperature,
      prompt: textOfPrompt(prompt),
      text,
      log10P: report.log10P,
      shades,
    };
  });
}
