import { examine } from '../../core/detection/detect';
import { evidenceByWord } from '../../core/detection/word-evidence';
import { Subject } from '../../core/schemes/scheme';
import type { Sample } from '../results';
import type { Specimen } from '../run/outcomes';
import { textOfPrompt } from '../tasks/tasks';

/** The first text of each entry in each cell, so that none is picked for how well it shows. */
export function chooseSamples(texts: readonly Specimen[]): Sample[] {
  return texts.flatMap(({ compared, task, temperature, index, attack, prompt, text }) => {
    if (!compared || index > 0 || attack !== undefined) return [];
    const { report, strongestEvidence } = examine(new Subject(text), [compared.keyFor(task.name, index)], {});
    const shades = evidenceByWord(strongestEvidence());
    return {
      entry: compared.name,
      task: task.name,
      temperature,
      prompt: textOfPrompt(prompt),
      text,
      log10P: report.log10P,
      shades,
    };
  });
}
